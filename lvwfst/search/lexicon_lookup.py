"""Looks words up in a stored graph's lexicon."""

import unicodedata
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from lvwfst.compiler.orthography import Speller
from lvwfst.compiler.pronunciations import CostWithPauses
from lvwfst.graph.data import GraphData
from lvwfst.graph.parts import LexiconArrays

_LONGEST_PART = 16


class WordEntry(NamedTuple):
    label: int  # 0 for a word that must be spelled out
    variants: dict[tuple[int, ...], float]  # Phones and their cost


def _cost(lexicon: LexiconArrays, at: int) -> float:
    cost = float(lexicon.costs[at])
    return cost if lexicon.pause_costs is None else CostWithPauses.of(cost, lexicon.pause_costs[at].tolist())


def pronounce(graph: GraphData, words: Iterable[str], speller: Speller | None = None) -> dict[str, WordEntry]:
    """Leaves out the words that have no pronunciation, unless the `speller` can spell them."""
    words, lexicon, found = list(dict.fromkeys(words)), graph.lexicon, {}
    labels = graph.labels_of(words)
    for word, label, first, end in zip(
        words, labels.tolist(), *np.searchsorted(lexicon.words, [labels, labels + 1]).tolist(), strict=True
    ):
        variants = {
            tuple(lexicon.phones[lexicon.offsets[at] : lexicon.offsets[at + 1]].tolist()): _cost(lexicon, at)
            for at in range(first, end)
        }
        if not variants and speller:
            label, variants = 0, dict.fromkeys(speller.spellings(unicodedata.normalize("NFC", word)), 0.0)
        if variants:
            found[word] = WordEntry(label, variants)
    return found


def split_unspaced(graph: GraphData, text: str) -> list[WordEntry]:
    """The fewest words of the vocabulary that make up a text without spaces. There are none if it cannot be done."""
    spans = [(start, end) for end in range(1, len(text) + 1) for start in range(max(end - _LONGEST_PART, 0), end)]
    entries = pronounce(graph, (text[start:end] for start, end in spans))
    best: dict[int, list[WordEntry]] = {0: []}  # By where the words end
    for start, end in spans:
        if start in best and text[start:end] in entries and (end not in best or len(best[start]) + 1 < len(best[end])):
            best[end] = [*best[start], entries[text[start:end]]]
    return best.get(len(text), [])
