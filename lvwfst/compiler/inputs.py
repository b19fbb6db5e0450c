"""Loads the files and objects that a user gives to compile, and checks that they go together."""

import os
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice
from pathlib import Path

from lvwfst.acoustic.catalog import FAMILIES, load_model
from lvwfst.acoustic.ctc.family import (
    CLOSED_VOCABULARY_WEIGHTS,
    CTC,
    FRAME_SHIFT,
    WEIGHTS_WITHOUT_LM,
    WORD_PENALTY_WITHOUT_SPACES,
)
from lvwfst.acoustic.ctc.word_edges import WordEdges
from lvwfst.acoustic.family import ModelFamily
from lvwfst.acoustic.hmm.units import Units
from lvwfst.acoustic.model import AcousticModel, ShippedLm, UnitSettings
from lvwfst.acoustic.weights import Weights
from lvwfst.base.built_in import BUILT_IN, is_built_in
from lvwfst.base.memory import MemoryLimit
from lvwfst.base.problems import Error, OptionError, StrPath, log, option, require_path
from lvwfst.compiler.ctc_inputs import CtcTokens, token_set_of
from lvwfst.compiler.given import Given, check_language, check_usage, chosen_language
from lvwfst.compiler.language import GrammarLanguage, Language, NgramLanguage, NoLanguage
from lvwfst.compiler.language_inputs import adaptation_text, load_language, slot_labels
from lvwfst.compiler.vocabulary import ForLaterWords, WordSources, pronounce_vocabulary
from lvwfst.compiler.words.added_words import read_added_words
from lvwfst.compiler.words.new_words import NEW
from lvwfst.compiler.words.orthography import Speller
from lvwfst.compiler.words.phrase_entries import UsualPhones, lexicon_for_graph
from lvwfst.compiler.words.pronunciations import Pronunciations, lexicon_for
from lvwfst.compiler.words.written_words import WrittenWords
from lvwfst.formats.fst.arrays import EPSILON
from lvwfst.formats.fst.openfst import PyFst
from lvwfst.formats.grammar.word_acceptor import GARBAGE
from lvwfst.graph._algorithms import find_epsilon_cycle
from lvwfst.graph.manifest import BY_STRETCH, WHOLE, Manifest, ModelIdentity, Provenance, word_edges_of
from lvwfst.graph.parts import LexiconArrays
from lvwfst.lexicon.kaldi_lang import Lang, read_lang
from lvwfst.lexicon.lexicon import LexiconSource, lexicon_of
from lvwfst.lexicon.reading import LexiconFile
from lvwfst.lm.language_model import LanguageModel


@dataclass(frozen=True)
class Inputs:
    units: Units
    lexicon: LexiconArrays  # Of the language's words
    language: Language
    manifest: Manifest  # As far as it is known before an engine runs
    lang_words: Sequence[str] | None = None  # The words.txt of a lang folder
    removed_words: Collection[str] = ()  # Those of the language that get no path
    slots: Mapping[str, int] = field(default_factory=dict)  # The label of each one's word
    wildcard: int = 0  # The label of <GARBAGE>, if there is one
    guessed: Collection[str] = ()  # The words that G2P has pronounced
    added: Collection[str] = ()  # Those that a phone model's LM has got as unigrams
    listed_words: Sequence[str] = ()  # A few that have a pronunciation, for a message
    for_later_words: ForLaterWords = field(default_factory=ForLaterWords)

    @cached_property
    def word_edges(self) -> WordEdges:
        return word_edges_of(self.units, self.manifest.recipe)


def spoken_lexicon(language: Language, table: Pronunciations) -> LexiconArrays:
    """As arrays, it takes a tenth of the memory while an engine runs."""
    return lexicon_for(language.vocabulary, table, set(language.vocabulary).difference(language.words))


def load_inputs(given: Given, limit: MemoryLimit | None = None) -> Inputs:
    texts = adaptation_text(given.adapt)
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

    speller = Speller(WordEdges(tokens.scheme, True)) if tokens and entries is None else None
    entries = entries and lexicon_for_graph(entries, units)
    added = read_added_words(given.add_words, UsualPhones.of_file(units, entries, speller), given.encoding)
    text_language = chosen_language(given)
    written = WrittenWords(entries, added, speller, text_language, is_built_in(lexicon if entries else lm))
    language, brought, new_unigrams = load_language(given, lm, texts, written, limit)
    slots = slot_labels(language, given.slots)
    may_be_open = isinstance(language, NgramLanguage | NoLanguage) and not given.closed_vocabulary
    sources = WordSources(units, tokens, entries, lexicon, added.lexicon)
    words = pronounce_vocabulary(given, sources, language, brought, slots.values(), may_be_open)
    tokens, table, spelled = words.tokens, words.table, words.spelled
    has_wildcard = isinstance(language, GrammarLanguage) and GARBAGE in language.vocabulary and GARBAGE not in table

    rejects = given.grammar is not None if given.reject is None else given.reject
    rejection = rejection_for(language) if rejects else None
    unknown_words = "spelled" if spelled and may_be_open else "closed"
    weights = _default_weights(FAMILIES[identity.family], model, shipped, language)
    if tokens and spelled and not shipped and tokens.leaves_edges_to_lm(table):
        weights["word_penalty"] = WORD_PENALTY_WITHOUT_SPACES
    elif spelled and not shipped and given.closed_vocabulary and isinstance(language, NgramLanguage):
        weights |= CLOSED_VOCABULARY_WEIGHTS
    if unknown_words == "closed" and not (has_wildcard or rejection):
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
        rejection=rejection,
        has_wildcard=has_wildcard or None,
        slots=list(slots) or None,
        g2p=None if given.g2p == NEW else given.g2p,
        text_language=text_language,
    )
    removed = lang.unknown_word(given.encoding) if lang and given.remove_oov else None
    return Inputs(
        units=tokens.units() if tokens and spelled else units,
        lexicon=spoken_lexicon(language, table),
        language=language,
        manifest=Manifest(identity, weights, tokens.noted_in(provenance) if tokens else provenance, ()),
        lang_words=lang.words if lang else None,
        removed_words={removed} if removed else (),
        slots=slots,
        wildcard=1 + language.vocabulary.index(GARBAGE) if has_wildcard else 0,
        guessed=words.guessed,
        added=() if spelled else set(new_unigrams),
        listed_words=list(islice(table, 6)),
        for_later_words=words.for_later_words,
    )


def rejection_for(language: Language) -> str:
    assert isinstance(language, GrammarLanguage)
    loops = find_epsilon_cycle(language.grammar.fst.with_arcs(ilabel=EPSILON)) >= 0
    return BY_STRETCH if loops else WHOLE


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
    return ModelIdentity.of(model, shift)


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
