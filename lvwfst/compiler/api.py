"""`compile_graph`: from the files and objects that a user gives to a graph."""

from collections.abc import Callable, Collection, Iterable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from lvwfst.acoustic.model import AcousticModel
from lvwfst.base.cores import available_cores
from lvwfst.base.problems import Error, OptionError, StrPath, option
from lvwfst.compiler.assemble import assemble
from lvwfst.compiler.ctc_inputs import Tokens
from lvwfst.compiler.given import Given
from lvwfst.compiler.inputs import load_inputs
from lvwfst.compiler.language import MAX_DEPTH
from lvwfst.compiler.recipe import Recipe
from lvwfst.compiler.stages import StageLog, smaller_lm
from lvwfst.compiler.words.new_words import NEW
from lvwfst.compiler.words.pronunciations import AddedWords
from lvwfst.formats.fst.openfst import PyFst, is_pywrapfst
from lvwfst.formats.lists.slots import slot_names
from lvwfst.graph.graph import Graph
from lvwfst.graph.parts import Stage
from lvwfst.lexicon.lexicon import LexiconSource
from lvwfst.lm.corpus import Text
from lvwfst.lm.language_model import LanguageModel

if TYPE_CHECKING:
    from lvwfst.g2p.model import G2p


def compile_graph(
    model: AcousticModel | StrPath | None = None,
    *,
    tokens: Tokens | None = None,
    lexicon: LexiconSource | None = None,
    lm: LanguageModel | StrPath | PyFst | None = None,
    grammar: StrPath | Iterable[str] | PyFst | None = None,
    max_ngrams: int | None = None,
    static_ngrams: int | None = None,
    backoff: str | None = None,
    adapt: Text = (),
    adapt_weight: float | None = None,
    add_words: AddedWords | None = None,
    g2p: str = NEW,
    g2p_model: "G2p | StrPath | None" = None,
    slots: Iterable[str] = (),
    text_language: str | None = None,
    rule: str | None = None,
    max_depth: int = MAX_DEPTH,
    reject: bool | None = None,
    closed_vocabulary: bool = False,
    blank: int | str | None = None,
    token_scheme: str | None = None,
    language: str | None = None,
    revision: str | None = None,
    sentencepiece: StrPath | Any | None = None,
    frame_shift: float | None = None,
    lang: StrPath | None = None,
    feature_config: StrPath | None = None,
    transition_scale: float | None = None,
    self_loop_scale: float | None = None,
    remove_oov: bool = False,
    engine: str | None = None,
    push: str | None = None,
    skip: Collection[str] = (),
    layout: str = Recipe.layout,
    context: str = Recipe.context,
    static: bool = True,
    encoding: str | None = None,
    jobs: int | None = None,
    max_memory: int | str | None = None,
    on_stage: Callable[[Stage], None] | None = None,
) -> Graph:
    """Compiles an acoustic model, a lexicon and a language into a search graph.

    Args:
        model: What `load_model` takes or returns. "en-us" brings its own lexicon and LM.
        tokens: In the model's place, a CTC model's tokens: a file, a list in column order, or a dict of columns.
        lexicon: A `Lexicon`, a dict, a file, or a Kaldi dict folder. CTC tokens spell words without one.
        lm: A `LanguageModel` or its file, or a G.fst. A `pywrapfst` acceptor of words also goes here, at any size and
            with negative costs; its graph serves the static search alone. With "none", a CTC model has no LM. By
            default it has the one that its folder ships.
        grammar: In the LM's place: a list of phrases, a small `pywrapfst` acceptor, or a file of JSGF, of phrases,
            or with a Sphinx FSG or an OpenFst acceptor.
        max_ngrams: Prunes the LM to this size.
        static_ngrams: Compiles only this many n-grams, and at least the unigrams. The search applies the whole LM. It
            is chosen by itself where a graph of the whole LM would not fit `max_memory`.
        backoff: "exact" gives each sentence the LM's cost. With "epsilon", as in Kaldi, a path may also back off past
            a listed n-gram. The default is "exact", but an LM that is given as an FST keeps its epsilons.
        adapt: A domain's text, as files or as a list of sentences. It is normalized, and a model of it joins the LM.
        adapt_weight: The domain's share of that mix. By default it is fitted.
        add_words: New words: a file or list in which each may have its phones after it, a dict, or a `Lexicon`.
        g2p: Which words get guessed phones where the lexicon has none: "new" for those of `grammar`, `adapt` and
            `add_words`, and of later hotwords, slots and transcripts; "all" for the LM's too; or "off".
        g2p_model: The `G2p` that guesses, or its file. The graph keeps it. By default one is learnt from the lexicon.
        slots: The names of classes whose values a decoder is given: the word $NAME in an LM or in phrases, and the
            rule <NAME> in JSGF.
        text_language: That in which written numbers are read, such as "de", or "none". By default it is `language`,
            or else the lexicon's words tell it.
        rule: The JSGF rule to start from. By default, each public rule counts.
        max_depth: How deep a JSGF rule may nest in itself.
        reject: Speech outside a grammar is decoded as <unk>, unless this is False, which forces the nearest sentence.
        closed_vocabulary: Keeps a CTC graph from spelling out words that the LM lacks.
        blank: CTC's blank, by name or column. By default it is found by its usual names.
        token_scheme: How the tokens write words, such as "sentencepiece". By default it is recognized.
        language: As for `load_model`. It also chooses among the tables of a nested vocab.json.
        revision: As for `load_model`.
        sentencepiece: The .model file, or the SentencePieceProcessor, that spells words in word pieces.
        frame_shift: The seconds from one frame to the next. With `tokens` the default is 0.02.
        lang: For a Kaldi model, in the lexicon's place: a lang folder. With no other language, its G.fst is used.
        feature_config: As for `load_model`. The graph keeps it.
        transition_scale, self_loop_scale: As for Kaldi's mkgraph.sh: by default 1, and 0.1 or for a chain model 1.
        remove_oov: Leaves out the lang folder's word for unknown words.
        engine: "direct", or "openfst" for the textbook recipe.
        push: "log" factors weights by sum, "tropical" by maximum, and "none" not at all.
        skip: Steps to leave out of the OpenFst recipe: "det-lg", "det-hclg", "minimize" or "factor".
        layout: The order of the stored states: "breadth-first", "depth-first" or "unsorted".
        context: "static" expands triphones now, "runtime" leaves that to the search, and "within-word" takes
            silence for the context beyond a word's edges.
        static: False stores only what the tree searches need.
        encoding: That of text files which are not UTF-8.
        jobs: Threads of the direct engine. By default, the cores.
        max_memory: The most memory to use, in bytes or as in "4G". By default, the free memory.
        on_stage: Is called with each `Stage` as it ends.

    Raises:
        Error: An input cannot be read, the inputs do not go together, or memory runs short.

    Example:
        >>> import lvwfst
        >>> lexicon = {"yes": ["Y EH S"], "no": ["N OW"]}
        >>> lvwfst.compile_graph("en-us", lexicon=lexicon, grammar=["yes", "no"]).words
        ['<eps>', 'yes', 'no']
    """
    skip = list(skip) if isinstance(skip, Iterable) and not isinstance(skip, str) else [skip]
    engine = engine or ("openfst" if skip else "direct")
    threads = available_cores() if jobs is None else jobs
    recipe = Recipe(engine, push or Recipe.push, skip, layout, context, bool(static), threads, static_ngrams, backoff)
    if is_pywrapfst(lm) and not static:
        raise OptionError(f"{option('static', False)} needs an LM or a grammar. Give the FST as {option('grammar')}.")
    given = Given(
        model=model,
        tokens=tokens,
        lexicon=lexicon,
        lm=lm,
        grammar=grammar,
        max_ngrams=max_ngrams,
        adapt=adapt,
        adapt_weight=adapt_weight,
        add_words=add_words,
        rule=rule,
        max_depth=max_depth,
        reject=reject,
        closed_vocabulary=closed_vocabulary,
        blank=blank,
        token_scheme=token_scheme,
        language=language,
        revision=revision,
        sentencepiece=sentencepiece,
        frame_shift=frame_shift,
        encoding=encoding,
        lang=lang,
        feature_config=feature_config,
        transition_scale=transition_scale,
        self_loop_scale=self_loop_scale,
        remove_oov=remove_oov,
        g2p=g2p,
        g2p_model=g2p_model,
        slots=slot_names(slots),
        text_language=text_language,
    )
    return compile_given(given, recipe, StageLog(max_memory, on_stage))


def compile_given(given: Given, recipe: Recipe, stages: StageLog, only_words: Collection[str] = ()) -> Graph:
    """With `only_words`, the language's other words get no path."""
    try:
        inputs = load_inputs(given, stages.limit)
        if only_words:
            inputs = replace(inputs, removed_words=set(inputs.language.words) - set(only_words))
        stages.check()
        return Graph(assemble(inputs, recipe, stages))
    except MemoryError:
        raise Error(f"Compiling ran out of memory. {smaller_lm()}.") from None
