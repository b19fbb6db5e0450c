"""Loads the files and objects that a user gives to compile, and checks that they go together."""

import math
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from pathlib import Path
from typing import Any

from lvwfst.acoustic.catalog import FAMILIES, load_model
from lvwfst.acoustic.ctc.family import CTC, FRAME_SHIFT
from lvwfst.acoustic.ctc.tokens import ctc_units, has_word_pieces
from lvwfst.acoustic.model import AcousticModel, UnitSettings
from lvwfst.acoustic.units import Units
from lvwfst.built_in import BUILT_IN, is_built_in
from lvwfst.compiler import orthography
from lvwfst.compiler.fst_language import language_of_file, language_of_fst
from lvwfst.compiler.language import MAX_DEPTH, GrammarLanguage, Language, NgramLanguage
from lvwfst.compiler.pronunciations import (
    AddedWords,
    Pronunciations,
    match_case,
    pronunciations_of,
    read_added_words,
    with_variants,
)
from lvwfst.formats.binary import starts_with
from lvwfst.formats.kaldi_lang import Lang, read_lang
from lvwfst.formats.lexicon import LexiconFile
from lvwfst.formats.openfst import MAGIC, PyFst, is_pywrapfst
from lvwfst.formats.tokens import checked_tokens, read_sentencepiece, read_tokens
from lvwfst.graph.manifest import Manifest, ModelIdentity, Provenance
from lvwfst.lexicon import LexiconSource, lexicon_of
from lvwfst.lm import mix
from lvwfst.lm.build import in_memory
from lvwfst.lm.corpus import Sentences, Text, text_of
from lvwfst.lm.language_model import LanguageModel, ngrams_of
from lvwfst.lm.prune import prune
from lvwfst.memory import MemoryLimit
from lvwfst.problems import Error, OptionError, StrPath, log, option, require_count, require_path

# A file, the tokens in the order of their columns, or each token's column
Tokens = StrPath | Sequence[str] | Mapping[str, int]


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
    reject: bool = False
    closed_vocabulary: bool = False
    blank: int | str | None = None
    sentencepiece: Any = None  # A file, or a SentencePieceProcessor
    frame_shift: float | None = None
    encoding: str | None = None
    lang: StrPath | None = None
    feature_config: StrPath | None = None
    transition_scale: float | None = None
    self_loop_scale: float | None = None
    remove_oov: bool = False

    @property
    def has_built_in_model(self) -> bool:
        return is_built_in(self.model.name if isinstance(self.model, AcousticModel) else self.model)


@dataclass(frozen=True)
class Inputs:
    units: Units
    pronunciations: Pronunciations
    language: Language
    manifest: Manifest  # As far as it is known before an engine runs
    lang_words: Sequence[str] | None = None  # The words.txt of a lang folder
    removed_word: str | None = None  # One of the language that gets no path


def load_inputs(given: Given, limit: MemoryLimit | None = None) -> Inputs:
    lm, texts = _chosen_lm(given), _adaptation_text(given.adapt)
    _check_usage(given, lm, bool(texts))
    model = None if given.model is None else load_model(given.model, feature_config=given.feature_config)
    lang = None if given.lang is None else read_lang(given.lang, given.encoding)
    lexicon = _chosen_lexicon(given, model)
    entries = lang.lexicon if lang else None if lexicon is None else lexicon_of(lexicon, given.encoding)
    units, identity = _load_units(given, model, lang, entries)
    family = FAMILIES[identity.family]
    new_words, new_table = read_added_words(given.add_words, units, given.encoding)
    language = _load_language(given, lm, texts, new_words, limit)
    name = str(lexicon) if isinstance(lexicon, str | os.PathLike) else None
    table, spelled = _pronounce(language.words, new_words, units, entries, name, family.spells_words, given)
    if new_table:
        table = with_variants(table, match_case(language.words, new_table, _file_name(given.add_words) or "add_words"))

    is_open = spelled and isinstance(language, NgramLanguage) and not given.closed_vocabulary
    unknown_words = "rejected" if given.reject else "spelled" if is_open else "closed"
    weights = family.weights.copy()
    if model and model.usual_scale:
        weights["acoustic_scale"] = model.usual_scale
    if unknown_words == "closed":
        weights["unknown_penalty"] = 0.0
    provenance = Provenance(
        lang=_file_name(given.lang),
        lexicon=_file_name(lexicon),
        lm=_file_name(lm),
        grammar=_file_name(given.grammar),
        add_words=_file_name(given.add_words),
        ngrams=language.num_ngrams,
        spelled=spelled,
        transition_scale=given.transition_scale and float(given.transition_scale),
        self_loop_scale=given.self_loop_scale and float(given.self_loop_scale),
        unknown_words=unknown_words,
    )
    removed = lang.unknown_word(given.encoding) if lang and given.remove_oov else None
    return Inputs(
        units, table, language, Manifest(identity, weights, provenance, ()), lang.words if lang else None, removed
    )


def _chosen_lm(given: Given) -> LanguageModel | StrPath | PyFst | None:
    """With no language given, it is the built-in model's or the lang folder's."""
    if given.lm is not None or given.grammar is not None:
        return given.lm
    if given.lang is None:
        return BUILT_IN if given.has_built_in_model else None
    require_path("lang", given.lang, "a Kaldi lang folder")
    if os.path.isdir(given.lang) and not os.path.exists(Path(given.lang, "G.fst")):
        raise Error(f"{given.lang}: it has no G.fst. Give {option('lm')} or {option('grammar')}.")
    return Path(given.lang, "G.fst")


def _chosen_lexicon(given: Given, model: AcousticModel | None) -> LexiconSource | None:
    if given.lexicon is not None or given.lang is not None or model is None or FAMILIES[model.family].spells_words:
        return given.lexicon
    if not given.has_built_in_model:
        # What is wrong with the model itself comes first.
        model.units()
        raise OptionError(
            f"{model.name} needs {option('lexicon')}, or for Kaldi {option('lang')}. "
            f"{option('lexicon', BUILT_IN)} is CMUdict."
        )
    return BUILT_IN


def _file_name(source: object) -> str | None:
    return Path(source).name if isinstance(source, str | os.PathLike) else None


def _adaptation_text(adapt: Text | None) -> list[StrPath] | Sentences:
    """Strings without a blank are files here even if they are missing, as they always have been."""
    texts = text_of(() if adapt is None else adapt, "adapt")
    if isinstance(texts, Sentences) and not any(" " in line for line in texts.lines):
        return list(texts.lines)
    return texts


def _check_usage(given: Given, lm: object, adapts: bool) -> None:
    has_grammar, has_ngrams = given.grammar is not None, lm is not None and not is_pywrapfst(lm)
    shift, weight = given.frame_shift, given.adapt_weight
    rules = {
        "Give one of {model} and {tokens}.": (given.model is None) == (given.tokens is None),
        "Give only one of {lang} and {lexicon}.": given.lang is not None and given.lexicon is not None,
        "{remove_oov} needs {lang}.": given.remove_oov and given.lang is None,
        "{feature_config} needs {model}.": given.feature_config is not None and given.model is None,
        "{transition_scale} and {self_loop_scale} lie from 0 to 100.": not all(
            scale is None or (isinstance(scale, Real) and 0 <= scale <= 100)
            for scale in (given.transition_scale, given.self_loop_scale)
        ),
        "Give only one of {lm} and {grammar}.": lm is not None and has_grammar,
        "Give {lm} or {grammar}. {built_in} is the built-in English LM.": lm is None and not has_grammar,
        "{max_ngrams} and {adapt} need an LM.": not has_ngrams and (given.max_ngrams is not None or adapts),
        "{reject} and {rule} need {grammar}.": not has_grammar and (given.reject or given.rule is not None),
        "{blank} goes with {tokens}. A model knows its own blank.": given.tokens is None and given.blank is not None,
        "{frame_shift} takes seconds, such as 0.02.": shift is not None
        and not (isinstance(shift, Real) and 0 < shift < math.inf),
        "{adapt_weight} needs {adapt}, and lies above 0 and at most 1.": weight is not None
        and not (adapts and isinstance(weight, Real) and 0 < weight <= 1),
    }
    names = {keyword: option(keyword) for keyword in vars(given)}
    for message, is_broken in rules.items():
        if is_broken:
            raise OptionError(message.format(**names, built_in=option("lm", BUILT_IN)))
    if given.lang is not None:
        require_path("lang", given.lang, "a Kaldi lang folder")
    require_count("max_depth", given.max_depth, least=0)
    if given.max_ngrams is not None:
        require_count("max_ngrams", given.max_ngrams)


def _load_units(
    given: Given, model: AcousticModel | None, lang: Lang | None, entries: LexiconFile | None
) -> tuple[Units, ModelIdentity]:
    tokens, shift = given.tokens, given.frame_shift
    settings = UnitSettings(entries.silence if entries else None, lang, given.transition_scale, given.self_loop_scale)
    if model is not None:
        features = model.feature_config.text if model.feature_config else None
        identity = ModelIdentity(
            model.family, model.name, float(shift or model.frame_shift), model.fingerprint, features
        )
        return model.units_for(settings), identity
    settings.refuse_for("a list of tokens")
    if isinstance(tokens, str | os.PathLike):
        name, listed = str(tokens), read_tokens(tokens, given.encoding)
    else:
        name, listed = "the tokens", checked_tokens("the tokens", tokens, where="the tokens")
    return ctc_units(name, listed, given.blank), ModelIdentity(CTC.name, None, float(shift or FRAME_SHIFT), None)


def _load_language(
    given: Given, lm: Any, texts: list[StrPath] | Sentences, new_words: list[str], limit: MemoryLimit | None
) -> Language:
    if given.grammar is not None:
        from lvwfst.lm.grammar import load_grammar

        name = str(given.grammar) if isinstance(given.grammar, str | os.PathLike) else "the grammar"
        return GrammarLanguage(name, load_grammar(given.grammar, given.encoding, given.rule), given.max_depth)
    if is_pywrapfst(lm):
        return language_of_fst(lm)
    if isinstance(lm, str | os.PathLike) and starts_with(lm, MAGIC):
        language = language_of_file(lm, given.encoding)
        if not isinstance(language, NgramLanguage):
            if texts or given.max_ngrams is not None:
                raise OptionError(f"{option('max_ngrams')} and {option('adapt')} need an n-gram LM, and {lm} is none.")
            return language
        model = language.lm
    else:
        model = ngrams_of(lm, given.encoding, limit=limit)
    if texts:
        model = mix.adapt(in_memory(model, option("adapt"), limit), texts, given.adapt_weight, given.encoding)
    if new_words:
        folded = {word.casefold() for word in model.vocabulary}
        if lacking := [word for word in new_words if word.casefold() not in folded]:
            model = mix.with_words(in_memory(model, "adding new words", limit), lacking)
    name = str(lm) if isinstance(lm, str | os.PathLike) else "the LM"
    return NgramLanguage(name, model if given.max_ngrams is None else prune(model, given.max_ngrams, limit))


def _pronounce(
    words: list[str],
    new_words: list[str],
    units: Units,
    entries: LexiconFile | None,
    name: str | None,
    can_spell: bool,
    given: Given,
) -> tuple[Pronunciations, bool]:
    """Also tells whether the pronunciations are spellings, which any other word can be given too."""
    if entries is None:
        return orthography.spell_words(words, units, _find_pieces(units, given)), True
    listed = pronunciations_of(entries, units, words)
    spelled = can_spell and orthography.is_spelling(listed, units)
    table, wanted = match_case(words, listed, name or entries.path), {word.casefold() for word in new_words}
    if spelled and (unspelled := [word for word in words if word not in table and word.casefold() in wanted]):
        table |= orthography.spell_words(unspelled, units, _find_pieces(units, given))
    return table, spelled


def _find_pieces(units: Units, given: Given) -> Any:
    """The SentencePiece model: the one given, or one that lies beside the tokens and has the same pieces."""
    if hasattr(given.sentencepiece, "piece_to_id"):
        return given.sentencepiece
    if given.sentencepiece is not None:
        require_path("sentencepiece", given.sentencepiece, "a .model file or a SentencePieceProcessor")
        return read_sentencepiece(given.sentencepiece)
    if not has_word_pieces(units.names):
        return None
    for path in (
        sorted(Path(given.tokens).parent.glob("*.model")) if isinstance(given.tokens, str | os.PathLike) else ()
    ):
        try:
            pieces = read_sentencepiece(path)
        except Error:
            continue
        if not any(pieces.is_unknown(pieces.piece_to_id(name)) for name in orthography.writing_tokens(units)):
            log.info(f"{path}: this SentencePiece model spells the words.")
            return pieces
    log.warning(
        f"Words get their shortest spellings in the word pieces. Give {option('sentencepiece')} for the model's own."
    )
    return None
