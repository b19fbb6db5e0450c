"""Turns loaded inputs into what an engine starts from, and what is stored beside its output."""

from dataclasses import replace

import numpy as np

from lvwfst.compiler import unknown_words
from lvwfst.compiler.inputs import Inputs
from lvwfst.compiler.pronunciations import lexicon_for
from lvwfst.compiler.sources import Sources, Spellings
from lvwfst.graph.parts import Tables, Transducer, Words


def prepare(inputs: Inputs) -> tuple[Sources, Tables]:
    units, language, table = inputs.units, inputs.language, inputs.pronunciations
    vocabulary = language.vocabulary
    lexicon = lexicon_for(vocabulary, {word: table[word] for word in language.words if word in table})
    usable = np.zeros(len(vocabulary), bool)
    usable[lexicon.words - 1] = True
    language.check_pronounced(usable, table)
    tables = language.stored_in(Tables(Words(["<eps>", *vocabulary]), units, lexicon))
    grammar = language.fst(usable)
    sources = Sources(units, Spellings.of(lexicon, units, 1 + len(vocabulary)), grammar, grammar.num_states)
    if inputs.manifest.recipe.unknown_words == "spelled":
        spelling, words = unknown_words.spelling_fst(units, lexicon, vocabulary, silent=False)
        # Back-off leads every history to the empty one, so one path there serves them all.
        sources = unknown_words.with_spelling(sources, spelling, words.unknown, origins=[0], target=0)
        return sources, replace(tables, words=words, spelling=Transducer.of(spelling))
    if inputs.manifest.recipe.unknown_words == "rejected":
        sources, words = unknown_words.with_garbage(sources, lexicon, vocabulary)
        return sources, replace(tables, words=words)
    return sources, tables
