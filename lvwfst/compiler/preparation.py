"""Turns loaded inputs into what an engine starts from, and what is stored beside its output."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lvwfst.compiler import unknown_words
from lvwfst.compiler.inputs import Inputs
from lvwfst.compiler.sources import Sources, Spellings
from lvwfst.formats.fst.arrays import EPSILON
from lvwfst.graph.parts import LexiconArrays, Tables, Transducer, Words, WordTable
from lvwfst.text.casing import CaseMatcher


def _word_table(listed: Sequence[str], words: Words, lexicon: LexiconArrays) -> WordTable:
    """A lang folder's words keep their numbers, so that its G.fst and its other tools fit. New words follow them."""
    is_used = np.zeros(len(words.names), bool)
    is_used[lexicon.words] = True
    is_used[words.unknown or len(words.names) :] = True
    names = list(listed)
    listed_numbers = {name: number for number, name in enumerate(names)}
    by_case = CaseMatcher(listed)
    own_spellings = set(words.names)
    numbers = np.zeros(len(words.names), np.int32)
    for label in np.flatnonzero(is_used).tolist():
        word = words.names[label]
        twin = by_case.get(word) or word
        name = word if word in listed_numbers or twin in own_spellings else twin
        numbers[label] = listed_numbers.get(name, len(names))
        if numbers[label] == len(names):
            names.append(word)
    return WordTable(names, numbers)


def prepare(inputs: Inputs) -> tuple[Sources, Tables]:
    units = inputs.units
    lexicon = inputs.lexicon
    vocabulary = inputs.language.vocabulary
    grammar = inputs.language.fst(inputs.usable())
    sources = Sources(units, Spellings.of(lexicon, units, 1 + len(vocabulary)), grammar, grammar.num_states)
    words = Words(["<eps>", *vocabulary])
    spelling = None
    if inputs.manifest.recipe.unknown_words == "spelled":
        spelling, words = unknown_words.spelling_fst(units, inputs.word_edges, lexicon, vocabulary, silent=False)
    elif inputs.wildcard:
        sources, words = unknown_words.with_wildcard(sources, inputs.word_edges, lexicon, vocabulary, inputs.wildcard)
    tables = Tables(words, units, lexicon, transitions=units.transitions, phone_table=units.phone_table)
    tables = inputs.language.stored_in(replace(tables, model_tokens=inputs.model_tokens, **inputs.later_words))
    if tables.whole_lm:
        # Each state of G has its words in order and then its back-off, which the search knows by this label.
        grammar.arcs["olabel"][grammar.arcs["ilabel"] == EPSILON] = words.backoff
        tables = replace(tables, pruned_lm=Transducer.of(grammar))
    if spelling:
        # Back-off leads every history to the empty one, so one path there serves them all.
        sources = unknown_words.with_spelling(sources, spelling, words.unknown, [unknown_words.Detour([0], 0, 0)])
        tables = replace(tables, spelling=Transducer.of(spelling))
    if inputs.kaldi_words:
        tables = replace(tables, word_table=_word_table(inputs.kaldi_words, words, lexicon))
    return sources, tables
