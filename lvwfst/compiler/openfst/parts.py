"""`fst.Parts`: the transducers of a model, a lexicon and a language, for a recipe to compose."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from lvwfst.acoustic.catalog import FAMILIES, family_of
from lvwfst.acoustic.model import AcousticModel
from lvwfst.base.built_in import is_built_in
from lvwfst.base.files.binary import starts_with
from lvwfst.base.problems import StrPath
from lvwfst.compiler.ctc_inputs import Tokens
from lvwfst.compiler.given import Given
from lvwfst.compiler.inputs import load_inputs
from lvwfst.compiler.language import MAX_DEPTH, NO_LM, FstLanguage
from lvwfst.compiler.openfst.lexicon import with_detours
from lvwfst.compiler.openfst.operations import size
from lvwfst.compiler.openfst.transducers import Transducers
from lvwfst.compiler.preparation import prepare
from lvwfst.compiler.words.new_words import NEW
from lvwfst.compiler.words.pronunciations import AddedWords
from lvwfst.formats.fst.openfst import MAGIC, PyFst, is_pywrapfst, require_pywrapfst
from lvwfst.graph._algorithms import lay_out
from lvwfst.graph.data import GraphData
from lvwfst.graph.parts import LAYOUTS, Network, Stage
from lvwfst.lexicon.lexicon import LexiconSource
from lvwfst.lm.language_model import LanguageModel
from lvwfst.lm.loading import looks_like_lm

if TYPE_CHECKING:
    from lvwfst.g2p.model import G2p


class Parts(Transducers):
    """H, C, L and G, as plain `pywrapfst` FSTs with symbol tables.

    Compose them, or FSTs that you made of them, and give the result to `Graph.from_fst` with these parts. L has the
    words of G alone, so make new parts of a G that has gained words.

    Args:
        model: What `load_model` takes or returns, or a CTC model's tokens, as a list or a file.
        lexicon: A `Lexicon`, a dict or a file. With None, "en-us" has its own, and CTC tokens spell the words.
        lm: A `LanguageModel`, a list of phrases, a `pywrapfst` acceptor of words, or the file of an LM or a grammar.
            An acceptor needs a symbol table, in any numbering, and no cycle of epsilons. It may have #0 and the like
            in epsilon's place.
        tokens, grammar, max_ngrams, add_words, rule, max_depth, reject, closed_vocabulary, blank, token_scheme,
            language, revision, sentencepiece, frame_shift, encoding, lang, feature_config, transition_scale,
            self_loop_scale, remove_oov, g2p, g2p_model, text_language: As for `compile_graph`.

    Example:
        >>> from lvwfst import fst
        >>> parts = fst.Parts("en-us", {"yes": ["Y EH S"], "no": ["N OW"]}, ["yes", "no"])
        >>> parts
        <lvwfst.fst.Parts: H, C, L and G for 42 phones and 2 words>
        >>> [one.input_symbols().name() for one in (parts.H, parts.C, parts.L, parts.G)]
        ['tied states', 'HMMs', 'phones', 'words']
        >>> fst.size(fst.Parts(["<blk>", "n", "o"], None, ["no"]).T)
        (1, 16)
    """

    def __init__(
        self,
        model: AcousticModel | Tokens | None = None,
        lexicon: LexiconSource | None = None,
        lm: LanguageModel | StrPath | Iterable[str] | PyFst | None = None,
        *,
        tokens: Tokens | None = None,
        grammar: StrPath | Iterable[str] | PyFst | None = None,
        max_ngrams: int | None = None,
        add_words: AddedWords | None = None,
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
        encoding: str | None = None,
        lang: StrPath | None = None,
        feature_config: StrPath | None = None,
        transition_scale: float | None = None,
        self_loop_scale: float | None = None,
        remove_oov: bool = False,
        g2p: str = NEW,
        g2p_model: "G2p | StrPath | None" = None,
        text_language: str | None = None,
    ) -> None:
        require_pywrapfst("lvwfst.fst")
        acoustic: Any = model
        if tokens is None and _are_tokens(model):
            acoustic, tokens = None, acoustic
        if grammar is None and _is_grammar(lm, encoding):
            lm, grammar = None, lm
        inputs = load_inputs(
            Given(
                model=acoustic,
                tokens=tokens,
                lexicon=lexicon,
                lm=lm,
                grammar=grammar,
                max_ngrams=max_ngrams,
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
                text_language=text_language,
            )
        )
        sources, tables = prepare(inputs)
        # A user's G keeps its own arcs, so that determinizing can merge them.
        if not isinstance(inputs.language, FstLanguage):
            sources = replace(sources, grammar=with_detours(sources.grammar))
        super().__init__(sources, tables.words)
        # A recipe may change G, and another search would then decode the language as it was.
        self._tables = replace(tables, lm=None, grammar=None, tags=None, tagged_grammar=None)
        self._manifest, self._word_edges = inputs.manifest, inputs.word_edges

    def graph_data(self, fst: PyFst) -> GraphData:
        network = self.checked_network(fst)
        if self._word_edges.unmarked_starts:
            network = lay_out(self._word_edges.restricted(network, self._units.hmms), LAYOUTS.index("breadth-first"))
        recipe = replace(self._manifest.recipe, engine="from_fst", layout=LAYOUTS[1], context="static", static=True)
        stages = (Stage("FST", *size(fst)), Stage("factored", network.num_states, network.num_arcs))
        manifest = replace(self._manifest, recipe=recipe, stages=stages)
        return GraphData.of(Network.of(network), self._units.hmms, self._tables, manifest)

    def __repr__(self) -> str:
        units = "tokens" if FAMILIES[self._manifest.model.family].spells_words else "phones"
        sizes = f"{len(self._units.names):,} {units} and {self._first_non_word - 1:,} words"
        return f"<lvwfst.fst.Parts: H, C, L and G for {sizes}>"


def _are_tokens(model: object) -> bool:
    if isinstance(model, str | os.PathLike):
        return os.path.isfile(model) and family_of(model) is None
    return isinstance(model, Sequence | Mapping)


def _is_grammar(language: object, encoding: str | None) -> bool:
    if isinstance(language, str | os.PathLike) and language != NO_LM:
        # An OpenFst file may be either, and is told apart as it is read.
        return not is_built_in(language) and not starts_with(language, MAGIC) and not looks_like_lm(language, encoding)
    return isinstance(language, Iterable) and not isinstance(language, str) and not is_pywrapfst(language)
