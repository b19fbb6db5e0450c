"""What a user gives to compile, and which of those keywords go together."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

from lvwfst.acoustic.model import AcousticModel
from lvwfst.base.built_in import BUILT_IN, is_built_in
from lvwfst.base.problems import OptionError, StrPath, option, require_choice, require_count, require_path
from lvwfst.base.word import is_frame_shift
from lvwfst.compiler.ctc_inputs import Tokens
from lvwfst.compiler.language import MAX_DEPTH, NO_LM
from lvwfst.compiler.words.new_words import G2P_CHOICES, NEW, OFF
from lvwfst.compiler.words.pronunciations import AddedWords
from lvwfst.formats.fst.openfst import PyFst, is_pywrapfst
from lvwfst.lexicon.lexicon import LexiconSource
from lvwfst.lm.corpus import Text
from lvwfst.lm.language_model import LanguageModel
from lvwfst.text.languages import NO_LANGUAGE, language_name


@dataclass(frozen=True)
class Given:
    """The keywords of `compile_graph` that say what goes into a graph."""

    model: AcousticModel | StrPath | None = None
    tokens: Tokens | None = None
    lexicon: LexiconSource | None = None
    lm: LanguageModel | StrPath | PyFst | None = None
    grammar: StrPath | Iterable[str] | PyFst | None = None
    max_ngrams: int | None = None
    adapt: Text | None = ()
    adapt_weight: float | None = None
    add_words: AddedWords | None = None
    rule: str | None = None
    max_depth: int = MAX_DEPTH
    reject: bool | None = None
    closed_vocabulary: bool = False
    blank: int | str | None = None
    token_scheme: str | None = None
    language: str | None = None
    revision: str | None = None
    sentencepiece: Any = None  # A file, or a SentencePieceProcessor
    frame_shift: float | None = None
    encoding: str | None = None
    lang: StrPath | None = None
    feature_config: StrPath | None = None
    transition_scale: float | None = None
    self_loop_scale: float | None = None
    remove_oov: bool = False
    g2p: str = NEW
    g2p_model: Any = None  # A file, or a `G2p`
    slots: Sequence[str] = ()
    text_language: str | None = None

    @property
    def has_built_in_model(self) -> bool:
        return is_built_in(self.model.name if isinstance(self.model, AcousticModel) else self.model)


def _refuse_broken(rules: Mapping[str, bool], given: Given) -> None:
    names = {keyword: option(keyword) for keyword in vars(given)}
    for message, is_broken in rules.items():
        if is_broken:
            raise OptionError(message.format(**names, built_in=option("lm", BUILT_IN), none=option("lm", NO_LM)))


def check_usage(given: Given, adapts: bool) -> None:
    """What can be told before anything is loaded."""
    has_grammar, shift, weight = given.grammar is not None, given.frame_shift, given.adapt_weight
    rules = {
        "Give one of {model} and {tokens}.": (given.model is None) == (given.tokens is None),
        "Give only one of {lang} and {lexicon}.": given.lang is not None and given.lexicon is not None,
        "{remove_oov} needs {lang}.": given.remove_oov and given.lang is None,
        "{feature_config} needs {model}.": given.feature_config is not None and given.model is None,
        "{revision} needs {model}.": given.revision is not None and given.model is None,
        "{transition_scale} and {self_loop_scale} lie from 0 to 100.": not all(
            scale is None or (isinstance(scale, Real) and 0 <= scale <= 100)
            for scale in (given.transition_scale, given.self_loop_scale)
        ),
        "Give only one of {lm} and {grammar}.": given.lm is not None and has_grammar,
        "{reject} and {rule} need {grammar}.": not has_grammar and (bool(given.reject) or given.rule is not None),
        "{language} takes a code, such as eng.": not isinstance(given.language, str | None),
        "{g2p_model} is of no use without {g2p}.": given.g2p == OFF and given.g2p_model is not None,
        "{frame_shift} takes seconds, such as 0.02.": shift is not None and not is_frame_shift(shift),
        "{adapt_weight} needs {adapt}, and lies above 0 and at most 1.": weight is not None
        and not (adapts and isinstance(weight, Real) and 0 < weight <= 1),
    }
    _refuse_broken(rules, given)
    require_choice("g2p", given.g2p, G2P_CHOICES)
    if given.lang is not None:
        require_path("lang", given.lang, "a Kaldi lang folder")
    require_count("max_depth", given.max_depth, least=0)
    if given.max_ngrams is not None:
        require_count("max_ngrams", given.max_ngrams)


def chosen_language(given: Given) -> str | None:
    """That of written text: the user's, or that of a multilingual model. None leaves it to the lexicon's words."""
    code = given.language if given.text_language is None else given.text_language
    if code in (None, NO_LANGUAGE):
        return code
    try:
        return language_name(code)
    except OptionError:
        if given.text_language is None:
            return None if code == "auto" else NO_LANGUAGE
        raise OptionError(
            f"{option('text_language', code)}: there are no number words for it. "
            f"Give a code such as en, de or zh, or {NO_LANGUAGE} to leave digits as they are."
        ) from None


def is_no_lm(lm: object) -> bool:
    return isinstance(lm, str) and lm == NO_LM


def check_language(given: Given, lm: object, adapts: bool, model: AcousticModel | None) -> None:
    is_ctc, has_none = model is None or model.token_set is not None, is_no_lm(lm)
    has_ngrams = lm is not None and not is_pywrapfst(lm) and not has_none
    rules = {
        "Give {lm} or {grammar}. {built_in} is the built-in English LM" + ", and {none} is no LM" * is_ctc + ".": (
            lm is None and given.grammar is None
        ),
        "{max_ngrams} and {adapt} need an LM.": not has_ngrams and (given.max_ngrams is not None or adapts),
        "{none} needs a CTC model, which spells its words.": has_none and not is_ctc,
        "{none} has no vocabulary, so it takes no {lexicon}, {add_words} or {closed_vocabulary}.": has_none
        and (given.lexicon is not None or given.add_words is not None or given.closed_vocabulary),
        "{blank} goes with {tokens} or a CTC model.": given.blank is not None and not is_ctc,
    }
    _refuse_broken(rules, given)
