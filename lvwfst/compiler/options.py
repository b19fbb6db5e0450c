"""The options of compiling. The flags of `lvwfst compile` and the keywords of `compile_graph` and `fst.Parts` follow.

A group's docstring is its title in help(). recipe.py has one more group.
"""

# ruff: noqa: RUF009  # `described` and `optional` return dataclass fields.

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Any

from lvwfst.acoustic.model import AcousticModel
from lvwfst.base.built_in import BUILT_IN
from lvwfst.base.options import described, optional, options_of, usage_error
from lvwfst.base.problems import StrPath, option, require_path
from lvwfst.base.word import is_frame_shift
from lvwfst.compiler.language import MAX_DEPTH
from lvwfst.compiler.recipe import Recipe
from lvwfst.compiler.words.new_words import G2P_CHOICES, NEW, OFF
from lvwfst.compiler.words.pronunciations import AddedWords
from lvwfst.formats.fst.openfst import PyFst
from lvwfst.formats.lists.slots import slot_names
from lvwfst.graph.parts import Stage
from lvwfst.lexicon.lexicon import LexiconSource
from lvwfst.lm.language_model import LanguageModel
from lvwfst.lm.token_units import LM_UNITS
from lvwfst.text.sources import Sentences, Text, text_of
from lvwfst.tokens.schemes.catalog import SCHEMES

if TYPE_CHECKING:
    from lvwfst.g2p.model import G2p

NO_LM = "none"
# A file, the tokens in the order of their columns, or each token's column
Tokens = StrPath | Sequence[str] | Mapping[str, int]


def name_of(source: object, otherwise: str) -> str:
    """For a message about an input that may be a file or an object."""
    return str(source) if isinstance(source, str | os.PathLike) else otherwise


def file_name(source: object) -> str | None:
    return Path(source).name if isinstance(source, str | os.PathLike) else None


def _checked_frame_shift(seconds: float) -> float:
    if not is_frame_shift(seconds):
        raise usage_error("`frame_shift` takes seconds, such as 0.02.")
    return float(seconds)


def _checked_share(share: float) -> float:
    if not (isinstance(share, Real) and 0 < float(share) <= 1):
        raise usage_error("`adapt_weight` lies above 0 and at most 1.")
    return share


def _checked_lang_folder(folder: StrPath) -> StrPath:
    require_path("lang", folder, "a Kaldi lang folder")
    return folder


def _checked_adaptation_text(text: Text) -> Text:
    """Files become paths, so that a missing one is never again taken for a sentence."""
    texts = text_of(text, "adapt")
    return texts if isinstance(texts, Sentences) else list(map(Path, texts))


@dataclass(frozen=True)
class ModelOptions:
    """The acoustic model"""

    model: AcousticModel | StrPath | None = optional(
        "en-us, which brings its own lexicon and LM; a Sphinx or Kaldi folder; or a CTC model, a "
        "transducer or Whisper: its folder, .onnx file or hub name.",
        in_python="Or what `load_model` returns.",
        metavar="MODEL",
    )
    _: KW_ONLY
    tokens: Tokens | None = optional(
        "In place of `model`: a CTC model's tokens, such as vocab.json.",
        in_python="Or a list in column order, or a dict of columns.",
    )
    revision: str | None = optional("The branch, tag or commit of a model on the Hugging Face hub.", metavar="NAME")
    language: str | None = optional(
        "Chooses among the languages of an MMS or SenseVoice model, or of a nested vocab.json.", metavar="CODE"
    )
    frame_shift: float | None = optional(
        "The seconds from one frame to the next.",
        show_default="the model's, or 0.02 with `tokens`",
        check=_checked_frame_shift,
        metavar="SECONDS",
    )


@dataclass(frozen=True, kw_only=True)
class LexiconOptions:
    """How words are pronounced"""

    lexicon: LexiconSource | None = optional(
        "A file of pronunciations, or a Kaldi dict folder. A model's tokens spell words without one.",
        in_python="Or a `Lexicon` or a dict.",
    )
    add_words: AddedWords | None = optional(
        "New words, one a line, each perhaps with its phones.", in_python="A file, a list, a dict or a `Lexicon`."
    )
    g2p: str = described(
        NEW,
        "Which words get guessed phones where the lexicon has none: new is those of `grammar`, `adapt` and "
        "`add_words`, and of later hotwords, slots and transcripts; all is the LM's too; off is none.",
        show_default=True,
        choices=G2P_CHOICES,
    )
    g2p_model: "G2p | StrPath | None" = optional(
        "A file from `lvwfst g2p train`. The graph keeps it.",
        in_python="Or a `G2p`.",
        show_default="learnt from the lexicon",
        metavar="MODEL",
    )


@dataclass(frozen=True, kw_only=True)
class LanguageOptions:
    """What may be said"""

    lm: LanguageModel | StrPath | PyFst | None = optional(
        "ARPA, a KenLM or Sphinx binary, an n-gram store, a G.fst, or en-us. A neural model also takes none, "
        "which is its default unless it ships an LM.",
        in_python="Or a `LanguageModel`, or a `pywrapfst` acceptor of words, of any size and with negative costs, "
        "whose graph serves the static search alone.",
        show_default="the one that comes with the model",
    )
    lm_unit: str | None = optional(
        "What the LM is over: words; a neural model's letters or pieces; or their ids, written as NeMo does.",
        show_default="recognized",
        choices=LM_UNITS,
    )
    lm_words: StrPath | Iterable[str] | None = optional(
        "The words of a KenLM binary that holds none, as after `build_binary -v`.",
        in_python="A file or a list.",
        show_default="those of a list beside it, and of `lexicon`",
        metavar="FILE",
    )
    max_ngrams: int | None = optional("Prunes the LM to this many n-grams, at least 1.", least=1, metavar="N")
    grammar: StrPath | Iterable[str] | PyFst | None = optional(
        "In place of `lm`: a file of JSGF or phrases, a Sphinx FSG or an OpenFst acceptor.",
        in_python="Or a list of phrases, or a small `pywrapfst` acceptor.",
    )
    rule: str | None = optional("The JSGF rule to start from.", show_default="each public rule", metavar="NAME")
    max_depth: int = described(MAX_DEPTH, "How deep a JSGF rule may nest in itself.", show_default=True, least=0)
    reject: bool | None = optional(
        "Decodes speech outside the grammar as <unk>, or else forces the nearest sentence.", show_default="reject"
    )


@dataclass(frozen=True, kw_only=True)
class TextOptions:
    """How text is read"""

    text_language: str | None = optional(
        "The language in which written numbers are read, such as de, or none.",
        show_default="`language`, or the lexicon's",
        metavar="CODE",
    )
    encoding: str | None = optional("The encoding of text files that are not UTF-8.", metavar="NAME")


@dataclass(frozen=True, kw_only=True)
class TokenOptions:
    """For models that spell words in tokens"""

    closed_vocabulary: bool = described(False, "Keeps a neural model from spelling out words that the LM lacks.")
    blank: int | str | None = optional(
        "CTC's blank, by name or column.", show_default="found by its usual names", metavar="TOKEN"
    )
    token_scheme: str | None = optional("How the tokens write words.", show_default="recognized", choices=SCHEMES)
    sentencepiece: StrPath | Any | None = optional(
        "The .model file that spells words in word pieces.", in_python="Or a SentencePieceProcessor."
    )


@dataclass(frozen=True, kw_only=True)
class KaldiOptions:
    """For Kaldi's models"""

    lang: StrPath | None = optional(
        "For Kaldi, in place of `lexicon`: a lang folder. Without `lm` or `grammar`, its G.fst is used.",
        check=_checked_lang_folder,
        metavar="DIR",
    )
    remove_oov: bool = described(False, "Leaves out the word that `lang` has for unknown words.")
    feature_config: StrPath | None = optional(
        "A Kaldi GMM's mfcc.conf. The graph keeps it.", show_default="its recipe's conf/mfcc.conf"
    )
    transition_scale: float | None = optional("As for Kaldi's mkgraph.sh.", show_default="1", least=0, most=100)
    self_loop_scale: float | None = optional(
        "As for Kaldi's mkgraph.sh.", show_default="0.1, or 1 for a chain model", least=0, most=100
    )


@dataclass(frozen=True, kw_only=True)
class DomainOptions:
    """Fitting the language to a domain"""

    adapt: Text = described(
        (),
        "Trains on a domain's text, normalized, and mixes that into the LM.",
        in_python="Files, or a list of sentences.",
        check=_checked_adaptation_text,
        metavar="TEXT",
    )
    adapt_weight: float | None = optional("The domain's share of the mix.", show_default="fitted", check=_checked_share)
    slots: Iterable[str] = described(
        (),
        "Leaves $NAME in the LM or in phrases, or <NAME> in JSGF, for the decoder to fill.",
        in_python="A list of such names.",
        check=slot_names,
        metavar="NAME",
        flag="slot",
    )


@dataclass(frozen=True, kw_only=True)
class RunOptions:
    """While it runs"""

    max_memory: int | str | None = optional(
        "The most memory to use, in bytes or as in 4G.", show_default="the free memory", metavar="SIZE"
    )
    on_stage: Callable[[Stage], None] | None = optional("Is called with each `Stage` as it ends.")


# A dataclass lists the fields of its last base first.
@dataclass(frozen=True)
class InputOptions(KaldiOptions, TokenOptions, TextOptions, LanguageOptions, LexiconOptions, ModelOptions):
    """The options that `compile_graph` shares with `fst.Parts`."""


@dataclass(frozen=True)
class CompileOptions(RunOptions, Recipe, DomainOptions, InputOptions):
    """All the options of `compile_graph`."""

    @property
    def has_no_lm(self) -> bool:
        return isinstance(self.lm, str) and self.lm == NO_LM

    def recipe(self) -> Recipe:
        """That group alone, which unlike the inputs can be sent to a child process."""
        return Recipe(**{name: getattr(self, name) for name in options_of(Recipe)})


def check_usage(options: CompileOptions) -> None:
    """Refuses options that do not go together, as far as that can be told before anything is loaded."""
    if (options.model is None) == (options.tokens is None):
        raise usage_error("Give one of `model` and `tokens`.")
    for one, other in (("lang", "lexicon"), ("lm", "grammar")):
        if getattr(options, one) is not None and getattr(options, other) is not None:
            raise usage_error(f"Give only one of `{one}` and `{other}`.")
    for one, needed in (("remove_oov", "lang"), ("feature_config", "model"), ("revision", "model")):
        if getattr(options, one) not in (None, False) and getattr(options, needed) is None:
            raise usage_error(f"`{one}` needs `{needed}`.")
    if options.grammar is None and (options.reject or options.rule is not None):
        raise usage_error("`reject` and `rule` need `grammar`.")
    if options.g2p == OFF and options.g2p_model is not None:
        raise usage_error("`g2p_model` is of no use without `g2p`.")
    if options.adapt_weight and not options.adapt:
        raise usage_error("`adapt_weight` needs `adapt`.")


def check_language(options: CompileOptions, can_spell: bool) -> None:
    """The rest of the checks, once the model is loaded and its own LM has been filled in."""
    none = option("lm", NO_LM)
    if options.lm is None and options.grammar is None:
        raise usage_error(f"Give `lm` or `grammar`. {option('lm', BUILT_IN)} is the built-in English LM.")
    if options.has_no_lm and not can_spell:
        raise usage_error(f"{none} needs a neural model, which spells its words.")
    has_vocabulary = options.lexicon is not None or options.add_words is not None or options.closed_vocabulary
    if options.has_no_lm and has_vocabulary:
        raise usage_error("`lexicon`, `add_words` and `closed_vocabulary` need a vocabulary. Give `lm` or `grammar`.")
    if not can_spell and (options.blank is not None or options.token_scheme):
        raise usage_error("`blank` and `token_scheme` go with `tokens` or a neural model.")
