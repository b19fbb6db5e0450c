"""Loads the files and objects that a user gives to compile: the model, then the lexicon, then the language."""

import os
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from lvwfst.acoustic.catalog import FAMILIES, load_model
from lvwfst.acoustic.family import Spelling
from lvwfst.acoustic.hmm.units import Units
from lvwfst.acoustic.model import AcousticModel, for_compiling
from lvwfst.acoustic.weights import Weights
from lvwfst.base.built_in import BUILT_IN, is_built_in
from lvwfst.base.files.encoding import text_encoding
from lvwfst.base.memory import MemoryLimit
from lvwfst.base.problems import Error, StrPath, log, option
from lvwfst.compiler.language import GrammarLanguage, Language, NgramLanguage, TokenLanguage
from lvwfst.compiler.language_inputs import load_language, slot_labels
from lvwfst.compiler.lexicon_inputs import WordSources
from lvwfst.compiler.options import NO_LM, CompileOptions, check_language, check_usage, file_name
from lvwfst.compiler.vocabulary import Vocabulary
from lvwfst.compiler.words.new_words import NEW
from lvwfst.compiler.words.pronunciations import Pronunciations, lexicon_for
from lvwfst.formats.fst.arrays import EPSILON
from lvwfst.formats.grammar.word_acceptor import GARBAGE
from lvwfst.graph._algorithms import find_epsilon_cycle
from lvwfst.graph.manifest import BY_STRETCH, WHOLE, Manifest, ModelIdentity, Provenance, word_edges_of
from lvwfst.graph.parts import LexiconArrays, StoredTokens
from lvwfst.lm.entropy import entropy_per_letter
from lvwfst.lm.token_units import word_sizes
from lvwfst.tokens.word_edges import WordEdges


@dataclass(frozen=True)
class Inputs:
    """All that goes into a graph, loaded and checked."""

    units: Units
    lexicon: LexiconArrays  # Of the language's words
    language: Language
    manifest: Manifest  # As far as it is known before an engine runs
    slots: Mapping[str, int] = field(default_factory=dict)  # The label of each one's word
    kaldi_words: Sequence[str] | None = None  # The words.txt of a lang folder
    # The fields of `Tables` that serve hotwords, slots and alignment
    later_words: Mapping[str, Any] = field(default_factory=dict)
    model_tokens: StoredTokens | None = None  # Of a folded graph

    @cached_property
    def word_edges(self) -> WordEdges:
        return word_edges_of(self.units, self.manifest.recipe)

    @property
    def wildcard(self) -> int:
        """The label of <GARBAGE>, or 0 if there is none."""
        return 1 + self.language.vocabulary.index(GARBAGE) if self.manifest.recipe.has_wildcard else 0

    def usable(self) -> np.ndarray:
        """For each word, whether G keeps its arcs. Those of the slots and the wildcard are replaced later."""
        labels = np.r_[self.lexicon.words, [*self.slots.values(), self.wildcard]]
        return np.bincount(labels, minlength=1 + len(self.language.vocabulary))[1:] > 0


def load_inputs(options: CompileOptions, limit: MemoryLimit | None = None, only_words: Collection[str] = ()) -> Inputs:
    """With `only_words`, the language's other words get no path."""
    check_usage(options)
    model = None
    if options.model is not None:
        with for_compiling():
            model = load_model(
                options.model,
                feature_config=options.feature_config,
                language=options.language,
                revision=options.revision,
            )
    shipped_weights = None
    if options.lm is None and options.grammar is None:
        lm, shipped_weights = _default_lm(options, model)
        options = replace(options, lm=lm)
    check_language(options, can_spell=model is None or model.token_set is not None)

    with text_encoding(options.encoding):
        sources = WordSources(options, model)
        shift = options.frame_shift
        identity = ModelIdentity.of(model, shift) if model else ModelIdentity.of_tokens(shift)
        language = load_language(options, sources, limit)
    slots = slot_labels(language, list(options.slots))
    words = Vocabulary(options, sources, language, slots.values())

    # As in pyctcdecode, a list that has none of the LM's words is passed over.
    kept = set(only_words).intersection(language.words) if only_words else ()
    removed = set(language.words).difference(kept) if kept else sources.removed_words
    lexicon = replace(
        spoken_lexicon(language, words.table, removed),
        guessed=_labels(language, words.guessed),
        added=None if words.spelled else _labels(language, set(language.new_unigrams)),
    )

    family = FAMILIES[identity.family]
    if not family.can_reject:
        if options.reject:
            raise Error(f"{identity.name}: speech cannot be rejected with such a model. Leave out {option('reject')}.")
        options = replace(options, reject=False)
    provenance = _provenance(options, sources, language, words)
    weights = shipped_weights or family.default_weights(model, _spelling(options, sources, language, words))
    if provenance.unknown_words == "closed" and not (provenance.has_wildcard or provenance.rejection):
        weights["unknown_penalty"] = 0.0
    manifest = Manifest(identity, weights, provenance, stages=())
    model_tokens = sources.tokens.stored(model) if sources.tokens and words.is_folded else None
    inputs = Inputs(
        words.units, lexicon, language, manifest, slots, sources.kaldi_words, words.later_words, model_tokens
    )
    language.check_pronounced(inputs.usable(), removed, words.table)
    return inputs


def _default_lm(options: CompileOptions, model: AcousticModel | None) -> tuple[StrPath | None, Weights | None]:
    """The LM that comes with the model or the lang folder, and any weights that its makers chose."""
    if model and (shipped := model.shipped_lm()):
        log.info(f"{model.name}: it ships the LM {shipped.path.name}, which is used with its weights.")
        return shipped.path, shipped.weights.copy()
    if options.lang is not None:
        path = Path(options.lang, "G.fst")
        if os.path.isdir(options.lang) and not os.path.exists(path):
            raise Error(f"{options.lang}: it has no G.fst. Give {option('lm')} or {option('grammar')}.")
        return path, None
    if model and is_built_in(model.name):
        return BUILT_IN, None
    if model is None or model.token_set is not None:
        log.info(
            f"No {option('lm')} was given, so the graph takes any text. {option('lm', BUILT_IN)} is an LM of English."
        )
        return NO_LM, None
    return None, None


def _spelling(options: CompileOptions, sources: WordSources, language: Language, words: Vocabulary) -> Spelling | None:
    if not (words.spelled and sources.tokens):
        return None
    scheme = sources.tokens.scheme
    entropy = entropy_per_letter(language.lm) if isinstance(language, NgramLanguage) else None
    finds_edges = not words.units.needs_separator if words.is_folded else sources.tokens.leaves_edges_to_lm(words.table)
    if isinstance(language, TokenLanguage):
        entropy = entropy_per_letter(language.lm, word_sizes(language.lm, language.table, scheme))
        finds_edges = sources.tokens.leaves_edges_to_lm(scheme.letters)
    return Spelling(
        has_language=not options.has_no_lm,
        in_pieces=scheme.has_pieces,
        is_closed=not words.is_open,
        lm_finds_word_edges=finds_edges,
        entropy=entropy,
        lm_reads_tokens=isinstance(language, TokenLanguage),
        is_folded=words.is_folded,
    )


def _provenance(options: CompileOptions, sources: WordSources, language: Language, words: Vocabulary) -> Provenance:
    rejects = options.grammar is not None and options.reject is not False
    has_garbage = isinstance(language, GrammarLanguage) and GARBAGE in language.vocabulary
    tokens = sources.tokens
    return Provenance(
        lang=file_name(options.lang),
        lexicon=file_name(sources.lexicon_source),
        lm=file_name(options.lm),
        grammar=file_name(options.grammar),
        add_words=file_name(options.add_words),
        ngrams=language.num_ngrams,
        spelled=words.spelled,
        token_scheme=tokens.scheme.name if tokens else None,
        fold=words.is_folded or None,
        fold_language=words.fold_language,
        unmarked_starts=words.unmarked_starts or None,
        second_blank=tokens.second_blank if tokens else None,
        spare_columns=(tokens.token_set.spare_columns or None) if tokens else None,
        transition_scale=options.transition_scale,
        self_loop_scale=options.self_loop_scale,
        unknown_words="spelled" if words.is_open else "closed",
        rejection=rejection_for(language) if rejects else None,
        has_wildcard=True if has_garbage and GARBAGE not in words.table else None,
        slots=list(options.slots) or None,
        g2p=None if options.g2p == NEW else options.g2p,
        text_language=sources.text_language,
    )


def spoken_lexicon(language: Language, table: Pronunciations, removed: Collection[str] = ()) -> LexiconArrays:
    """As arrays, it takes a tenth of the memory while an engine runs."""
    never_spoken = set(language.vocabulary).difference(language.words)
    return lexicon_for(language.vocabulary, table, never_spoken.union(removed))


def _labels(language: Language, words: Collection[str]) -> np.ndarray | None:
    labels = (label for label, word in enumerate(language.vocabulary, 1) if word in words)
    return np.fromiter(labels, np.int32) if words else None


def rejection_for(language: Language) -> str:
    """A grammar that loops may hold many sentences, so it is rejected by stretches."""
    assert isinstance(language, GrammarLanguage)
    loops = find_epsilon_cycle(language.grammar.fst.with_arcs(ilabel=EPSILON)) >= 0
    return BY_STRETCH if loops else WHOLE
