"""Aligns transcripts that have alternatives, or whose errors have sclite's weights."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from lvwfst.base.problems import Error
from lvwfst.evaluate import _word_network
from lvwfst.evaluate.edit_distance import best_alignment
from lvwfst.evaluate.errors import CORRECT, DELETION, INSERTION, SUBSTITUTION, Step
from lvwfst.formats.transcripts.alternatives import NO_WORD, Item

# Up to this many pairs of arcs, all are tried. Longer transcripts get a band of about that size, at 4 bytes a pair.
USUAL_CELLS = 1 << 23
MAX_CELLS = 1 << 27
# In words, to each side of the alignment that guides the band
LEAST_MARGIN = 24


class Costs(NamedTuple):
    substitution: float
    gap: float  # A deletion or an insertion
    optional_gap: float  # Leaving out an optional word
    null: float  # Taking an alternative with no word


SCLITE_COSTS = Costs(substitution=4, gap=3, optional_gap=2, null=0.001)
UNIT_COSTS = Costs(substitution=1, gap=1, optional_gap=0, null=0)


@dataclass
class WordNetwork:
    """A transcript with a word on each arc, in topological order. Arc 0 is the start, and has no word.

    Attributes:
        joins: The arcs that each arc follows, unless that is just the one before it. The end counts as a further arc.
        guide: The arcs with the words of the first alternatives.
        item_starts: The first arc of each word or outermost group of alternatives. Empty if there is no group.
        optional: The arcs whose words may be left out.
        numbers: As `_word_network.Arcs` takes them.
    """

    words: list[str]
    joins: dict[int, list[int]] = field(default_factory=dict)
    guide: Sequence[int] = ()
    item_starts: Sequence[int] = ()
    optional: frozenset[int] = frozenset()
    numbers: Sequence[int] = ()

    @classmethod
    def of(cls, items: Sequence[Item]) -> "WordNetwork":
        words = [item for item in items if isinstance(item, str)]
        if len(words) == len(items):
            return cls([NO_WORD, *words], guide=range(1, len(words) + 1))
        guide: list[int] = []
        item_starts = [0]
        network = cls([NO_WORD], guide=guide, item_starts=item_starts)
        ends = [0]
        for item in items:
            item_starts.append(len(network.words))
            ends = network._add([item], ends, guide)
        network.joins[len(network.words)] = ends
        return network

    def _add(self, items: Iterable[Item], ends: list[int], guide: list[int]) -> list[int]:
        """Puts `items` after the arcs `ends`, and returns the arcs that they end in."""
        for item in items:
            if not isinstance(item, str):
                ends = [end for at, one in enumerate(item) for end in self._add(one, ends, [] if at else guide)]
                continue
            arc = len(self.words)
            self.words.append(item)
            if ends != [arc - 1]:
                self.joins[arc] = ends
            if item != NO_WORD:
                guide.append(arc)
            ends = [arc]
        return ends

    @property
    def is_plain(self) -> bool:
        """Whether it is just a row of words, each of which matches its like."""
        return not self.joins and not self.optional and all(self.words[1:]) and min(self.numbers, default=0) >= 0

    def spans(self) -> tuple[np.ndarray, np.ndarray]:
        """Both int [arcs]: how many words of the guide come before each arc's item, and how many up to its end."""
        edges = np.append(self.item_starts or range(len(self.words)), len(self.words))
        places = np.searchsorted(self.guide, edges)
        return places[:-1].repeat(np.diff(edges)), places[1:].repeat(np.diff(edges))


def _band(said: WordNetwork, heard: WordNetwork) -> tuple[np.ndarray, np.ndarray]:
    """Both int [arcs of `said`]: the first arc of `heard` that each may meet, and the one after the last.

    The band lies around a best alignment of the first alternatives, which is quick to find at any length.
    """
    guides = [[network.words[arc] for arc in network.guide] for network in (said, heard)]
    places, other_places = best_alignment(*guides)[0].T
    # A margin of one word covers about this share of all pairs.
    share = 2 / max(len(said.guide), 1) + 2 / max(len(heard.guide), 1)
    margin = max(LEAST_MARGIN, int(USUAL_CELLS / (share * len(said.words) * len(heard.words)))) + 0.5
    starts, ends = said.spans()
    other_starts, other_ends = heard.spans()
    lows = np.searchsorted(other_ends, np.interp(starts - margin, places, other_places) - margin)
    highs = np.searchsorted(other_starts, np.interp(ends + margin, places, other_places) + margin)
    return lows, highs


def _arcs(network: WordNetwork, labels: dict[str, int], costs: Costs) -> _word_network.Arcs:
    gaps = [costs.gap if word else costs.null for word in network.words]
    for arc in network.optional:
        gaps[arc] = costs.optional_gap
    own = [labels.setdefault(word, len(labels)) for word in network.words]
    return _word_network.Arcs(own, gaps, network.numbers, network.joins)


def cheapest_steps(said: WordNetwork, heard: WordNetwork, costs: Costs) -> list[Step]:
    """An optional word that is left out counts as correct, on either side, as it does to sclite.

    A network without a guide, such as a lattice's, is searched whole.
    """
    cells = len(said.words) * len(heard.words)
    band: Sequence[list[int]] = ()
    if cells > USUAL_CELLS and said.guide and heard.guide:
        lows, highs = _band(said, heard)
        cells = int((highs - lows).sum())
        band = lows.tolist(), highs.tolist()
    if cells > MAX_CELLS:
        raise Error(f"aligning it takes over {MAX_CELLS:,} pairs of words. Cut it into shorter utterances.")
    labels = {NO_WORD: 0}
    arcs = _arcs(said, labels, costs), _arcs(heard, labels, costs)
    steps = []
    for own, other, is_match in _word_network.cheapest_steps(*arcs, costs.substitution, *band):
        word = said.words[own]
        other_word = heard.words[other]
        if word and other_word:
            steps.append((CORRECT if is_match else SUBSTITUTION, word, other_word))
        elif own in said.optional or other in heard.optional:
            steps.append((CORRECT, word, other_word))
        elif word or other_word:
            steps.append((DELETION if word else INSERTION, word, other_word))
    return steps
