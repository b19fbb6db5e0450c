"""Loads the files and objects that a user gives to compile, and checks that they go together."""

import os
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from lvwfst.acoustic.catalog import FAMILIES, load_model
from lvwfst.acoustic.ctc.family import CTC, FRAME_SHIFT, WEIGHTS_WITHOUT_LM, WORD_PENALTY_WITHOUT_SPACES
from lvwfst.acoustic.ctc.word_edges import WordEdges
from lvwfst.acoustic.family import ModelFamily
from lvwfst.acoustic.model import AcousticModel, ShippedLm, UnitSettings
from lvwfst.acoustic.units import Units
from lvwfst.acoustic.weights import Weights
from lvwfst.built_in import BUILT_IN
from lvwfst.casing import CaseMatcher
from lvwfst.compiler.ctc_inputs import CtcTokens, token_set_of
from lvwfst.compiler.fst_language import language_of_file, language_of_fst
from lvwfst.compiler.given import Given, check_language, check_usage, is_no_lm
from lvwfst.compiler.language import NO_LM, GrammarLanguage, Language, NgramLanguage, NoLanguage
from lvwfst.compiler.orthography import is_spelling
from lvwfst.compiler.pronunciations import (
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
from lvwfst.graph.manifest import Manifest, ModelIdentity, Provenance, word_edges_of
from lvwfst.lexicon import LexiconSource, lexicon_of
from lvwfst.lm import mix
from lvwfst.lm.build import in_memory
from lvwfst.lm.corpus import Sentences, Text, text_of
from lvwfst.lm.language_model import LanguageModel, ngrams_of
from lvwfst.lm.prune import prune
from lvwfst.memory import MemoryLimit
from lvwfst.problems import Error, OptionError, StrPath, log, option, require_path


@dataclass(frozen=True)
class Inputs:
    units: Units
    pronunciations: Pronunciations
    language: Language
    manifest: Manifest  # As far as it is known before an engine runs
    lang_words: Sequence[str] | None = None  # The words.txt of a lang folder
    removed_words: Collection[str] = ()  # Those of the language that get no path

    @cached_property
    def word_edges(self) -> WordEdges:
        return word_edges_of(self.units, self.manifest.recipe)


def load_inputs(given: Given, limit: MemoryLimit | None = None) -> Inputs:
    texts = _adaptation_text(given.adapt)
    check_usage(given, bool(texts))
    model = (
        None
        if given.model is None
        else load_model(
            given.model, feature_config=given.feature_config, language=given.language, revision=given.revision
        )
    )
    shipped = model.shipped_lm() if model and given.lm is None and given.grammar is None else None
    lm = shipped.path if shipped else _chosen_lm(given)
    check_language(given, lm, bool(texts), model)
    lang = None if given.lang is None else read_lang(given.lang, given.encoding)
    lexicon = _chosen_lexicon(given, model)
    entries = lang.lexicon if lang else None if lexicon is None else lexicon_of(lexicon, given.encoding)
    tokens = _load_tokens(given, model)
    units, identity = _load_units(given, model, tokens, lang, entries), _identity(model, given.frame_shift)
    new_words, new_table = read_added_words(given.add_words, units, given.encoding)
    language = _load_language(given, lm, texts, new_words, limit)
    name = str(lexicon) if isinstance(lexicon, str | os.PathLike) else None
    may_be_open = isinstance(language, NgramLanguage | NoLanguage) and not given.closed_vocabulary
    table, unspelled, spelled = _listed_words(language.words, new_words, units, entries, name, tokens)
    if tokens and spelled:
        tokens, spellings = tokens.spelling(unspelled, language.words, given.sentencepiece, may_be_open)
        table, units = table | spellings, tokens.units()
    if new_table:
        table = with_variants(table, match_case(language.words, new_table, _file_name(given.add_words) or "add_words"))

    unknown_words = "rejected" if given.reject else "spelled" if spelled and may_be_open else "closed"
    weights = _default_weights(FAMILIES[identity.family], model, shipped, language)
    if tokens and spelled and not shipped and tokens.leaves_edges_to_lm(table):
        weights["word_penalty"] = WORD_PENALTY_WITHOUT_SPACES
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
    manifest = Manifest(identity, weights, tokens.noted_in(provenance) if tokens else provenance, ())
    return Inputs(units, table, language, manifest, lang.words if lang else None, {removed} if removed else ())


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


def _load_tokens(given: Given, model: AcousticModel | None) -> CtcTokens | None:
    found = model.token_set if model else token_set_of(given.tokens, given.encoding, given.language)
    if found is None and given.token_scheme is not None:
        raise OptionError(f"{option('token_scheme')} is for CTC models. Leave it out.")
    return CtcTokens.of(found, given.blank, given.token_scheme) if found else None


def _load_units(
    given: Given, model: AcousticModel | None, tokens: CtcTokens | None, lang: Lang | None, entries: LexiconFile | None
) -> Units:
    settings = UnitSettings(entries.silence if entries else None, lang, given.transition_scale, given.self_loop_scale)
    if tokens is None:
        assert model
        return model.units_for(settings)
    settings.refuse_for(model.name if model else "a list of tokens")
    return tokens.units()


def _identity(model: AcousticModel | None, shift: float | None) -> ModelIdentity:
    if model is None:
        return ModelIdentity(CTC.name, None, float(shift or FRAME_SHIFT), None)
    features = model.feature_config.text if model.feature_config else None
    return ModelIdentity(model.family, model.name, float(shift or model.frame_shift), model.fingerprint, features)


def _load_language(
    given: Given, lm: Any, texts: list[StrPath] | Sentences, new_words: list[str], limit: MemoryLimit | None
) -> Language:
    if given.grammar is not None:
        from lvwfst.lm.grammar import load_grammar

        name = str(given.grammar) if isinstance(given.grammar, str | os.PathLike) else "the grammar"
        return GrammarLanguage(name, load_grammar(given.grammar, given.encoding, given.rule), given.max_depth)
    if is_no_lm(lm):
        return NoLanguage(option("lm", NO_LM))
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
        known = CaseMatcher(model.vocabulary)
        if lacking := [word for word in new_words if word not in known]:
            model = mix.with_words(in_memory(model, "adding new words", limit), lacking)
    name = str(lm) if isinstance(lm, str | os.PathLike) else "the LM"
    return NgramLanguage(name, model if given.max_ngrams is None else prune(model, given.max_ngrams, limit))


def _listed_words(
    words: list[str],
    new_words: list[str],
    units: Units,
    entries: LexiconFile | None,
    name: str | None,
    tokens: CtcTokens | None,
) -> tuple[Pronunciations, list[str], bool]:
    """What the lexicon gives, the words that are left to spell, and whether words are spelled in this graph."""
    if entries is None:
        return {}, words, True
    listed, wanted = pronunciations_of(entries, units, words), CaseMatcher(new_words)
    table = match_case(words, listed, name or entries.path)
    unspelled = [word for word in words if word not in table and word in wanted]
    return table, unspelled, tokens is not None and is_spelling(listed, tokens.scheme)


def _default_weights(
    family: ModelFamily, model: AcousticModel | None, shipped: ShippedLm | None, language: Language
) -> Weights:
    if model and shipped:
        log.info(f"{model.name}: it ships the LM {shipped.path.name}, which is used with its weights.")
        return shipped.weights.copy()
    weights = (WEIGHTS_WITHOUT_LM if isinstance(language, NoLanguage) else family.weights).copy()
    if model and model.usual_scale:
        weights["acoustic_scale"] = model.usual_scale
    return weights
