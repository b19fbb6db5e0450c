"""Looks words up in a stored graph's lexicon."""

import unicodedata
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from lvwfst.compiler.orthography import spell_words
from lvwfst.compiler.pronunciations import CostWithPauses
from lvwfst.graph.data import GraphData
from lvwfst.graph.parts import LexiconArrays


class WordEntry(NamedTuple):
    label: int  # 0 for a word that must be spelled out
    variants: dict[tuple[int, ...], float]  # Phones and their cost


def _cost(lexicon: LexiconArrays, at: int) -> float:
    cost = float(lexicon.costs[at])
    return cost if lexicon.pause_costs is None else CostWithPauses.of(cost, lexicon.pause_costs[at].tolist())


def pronounce(graph: GraphData, words: Iterable[str], spell_unknown: bool) -> dict[str, WordEntry]:
    """Leaves out the words that have no pronunciation."""
    words, lexicon, found = list(dict.fromkeys(words)), graph.lexicon, {}
    labels = graph.labels_of(words)
    for word, label, first, end in zip(
        words, labels, *np.searchsorted(lexicon.words, [labels, labels + 1]), strict=True
    ):
        variants = {
            tuple(lexicon.phones[lexicon.offsets[at] : lexicon.offsets[at + 1]].tolist()): _cost(lexicon, at)
            for at in range(first, end)
        }
        if not variants and spell_unknown:
            label, variants = (
                0,
                next(iter(spell_words([unicodedata.normalize("NFC", word)], graph.units).values()), {}),
            )
        if variants:
            found[word] = WordEntry(int(label), variants)
    return found
