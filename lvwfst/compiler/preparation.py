"""Turns loaded inputs into what an engine starts from, and what is stored beside its output."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from lvwfst.compiler import unknown_words
from lvwfst.compiler.inputs import Inputs
from lvwfst.compiler.sources import Sources, Spellings
from lvwfst.compiler.whole_lm import with_labelled_backoffs
from lvwfst.graph.parts import Tables, Transducer, Words, WordTable
from lvwfst.text.casing import CaseMatcher


def _word_table(listed: Sequence[str], tables: Tables) -> WordTable:
    """A lang folder's words keep their numbers, so that its G.fst and its other tools fit. New words follow them."""
    assert tables.lexicon
    words = tables.words.names
    is_used = np.zeros(len(words), bool)
    is_used[tables.lexicon.words] = True
    is_used[tables.words.unknown or len(words) :] = True
    names = list(listed)
    listed_numbers = {name: number for number, name in enumerate(names)}
    by_case = CaseMatcher(listed)
    own_spellings = set(words)
    numbers = np.zeros(len(words), np.int32)
    for label in np.flatnonzero(is_used).tolist():
        word = words[label]
        twin = by_case.get(word) or word
        name = word if word in listed_numbers or twin in own_spellings else twin
        numbers[label] = listed_numbers.get(name, len(names))
        if numbers[label] == len(names):
            names.append(word)
    return WordTable(names, numbers)


def _labels(vocabulary: Sequence[str], words: Collection[str]) -> np.ndarray | None:
    return np.array([label for label, word in enumerate(vocabulary, 1) if word in words], np.int32) if words else None


def prepare(inputs: Inputs, reports_missing: bool = True) -> tuple[Sources, Tables]:
    units = inputs.units
    language = inputs.language
    vocabulary = language.vocabulary
    is_removed = np.fromiter(map(inputs.removed_words.__contains__, vocabulary), bool, len(vocabulary))
    lexicon = inputs.lexicon.selected(np.flatnonzero(~is_removed[inputs.lexicon.words - 1]))
    usable = np.zeros(len(vocabulary), bool)
    usable[lexicon.words - 1] = True
    # G keeps the arcs of these, which are replaced later.
    usable[[label - 1 for label in (*inputs.slots.values(), inputs.wildcard) if label]] = True
    lexicon = replace(lexicon, guessed=_labels(vocabulary, inputs.guessed), added=_labels(vocabulary, inputs.added))
    if reports_missing:
        language.check_pronounced(usable | is_removed, inputs.listed_words)
    tables = Tables(Words(["<eps>", *vocabulary]), units, lexicon, **vars(inputs.for_later_words))
    tables = language.stored_in(replace(tables, transitions=units.transitions, phone_table=units.phone_table))
    grammar = language.fst(usable)
    sources = Sources(units, Spellings.of(lexicon, units, 1 + len(vocabulary)), grammar, grammar.num_states)
    if inputs.manifest.recipe.unknown_words == "spelled":
        spelling, words = unknown_words.spelling_fst(units, inputs.word_edges, lexicon, vocabulary, silent=False)
        # Back-off leads every history to the empty one, so one path there serves them all.
        sources = unknown_words.with_spelling(sources, spelling, words.unknown, [unknown_words.Detour([0], 0, 0)])
        tables = replace(tables, words=words, spelling=Transducer.of(spelling))
    elif inputs.wildcard:
        sources, words = unknown_words.with_wildcard(sources, inputs.word_edges, lexicon, vocabulary, inputs.wildcard)
        tables = replace(tables, words=words)
    if tables.whole_lm:
        sources, tables = with_labelled_backoffs(sources, tables, grammar)
    return sources, replace(tables, word_table=_word_table(inputs.kaldi_words, tables) if inputs.kaldi_words else None)
