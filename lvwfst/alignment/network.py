"""The network that aligns one window: its words, with garbage, skips and detours between them."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lvwfst.acoustic.hmm.units import ENDS, PAUSE, Units
from lvwfst.alignment.paths import network_of, sentence_fst
from lvwfst.alignment.penalties import Penalties
from lvwfst.alignment.sentence import Sentence
from lvwfst.compiler.cuts import Cutter
from lvwfst.formats.fst.arrays import EPSILON, Fst, FstParts
from lvwfst.graph.parts import Network

# Where anchors are lacking, a window may have a whole book. Its search then sees about this many words ahead, and as
# many at the window's end. Its beam is that many skips wide.
REACH, BEAM_IN_SKIPS = 60, 10


class WindowNetwork(NamedTuple):
    """Its output label 1 + p says that a path jumps to the network's own place p. The arrays are by those places."""

    network: Network
    places: np.ndarray  # The word's place in the sentence
    due: np.ndarray  # The same, but for a detour's word the place at which it leaves the main line


class _Row(NamedTuple):
    """The graph of some words in turn."""

    fst: Fst
    between: np.ndarray  # Its states that lie between words
    places: np.ndarray  # How many words are before each of those
    ends_word: np.ndarray  # bool, by arc

    @classmethod
    def of(cls, cutter: Cutter, sentence: Sentence, places: Sequence[int]) -> "_Row":
        fst = sentence_fst(cutter, [sentence.entries[place] for place in places])
        marks = np.r_[0, cutter.units.hmms.marks][fst.arcs["ilabel"]]
        between = np.unique(np.r_[0, fst.arcs["next"][marks & (ENDS | PAUSE) > 0]])
        ends_word = marks & ENDS > 0
        return cls(fst, between, _words_before(fst, ends_word)[between], ends_word)

    def at(self, place: int) -> np.ndarray:
        return self.between[self.places == place]


def _words_before(fst: Fst, ends_word: np.ndarray) -> np.ndarray:
    """For each state of a sentence's graph, whose states are numbered breadth first. `ends_word` is by arc."""
    # The first arc into a state comes from an earlier one. Each round doubles how far back the counts reach.
    first_arcs = np.unique(np.r_[0, fst.arcs["next"]], return_index=True)[1]
    parents, counts = np.r_[0, fst.sources()][first_arcs], np.r_[0, ends_word][first_arcs]
    while parents.any():
        parents, counts = parents[parents], counts + counts[parents]
    return counts


def beam_for(words: int, penalties: Penalties) -> float:
    return math.inf if words <= 2 * REACH else BEAM_IN_SKIPS * penalties.skip


def _add_chain(parts: FstParts, states: np.ndarray, penalties: Penalties) -> None:
    """Lets each of the states reach the later ones, for the cost of the words between."""
    steps = np.full(len(states) - 1, penalties.skipped_word)
    if (beam := beam_for(len(steps), penalties)) < math.inf:
        # The beam cuts the chain short, so a leap leads to its last part.
        steps[:-REACH] = beam / REACH
        parts.add(states[: -REACH - 1], EPSILON, EPSILON, penalties.skip, states[-REACH - 1])
    parts.add(states[:-1], EPSILON, EPSILON, steps, states[1:])


def tolerant_network(
    sentence: Sentence, window: range, cutter: Cutter, penalties: Penalties, garbage: np.ndarray
) -> WindowNetwork:
    """For the places `window` of the main line. It costs `garbage[p]` to enter garbage before the window's word p."""
    main, detours = _Row.of(cutter, sentence, window), sentence.detours_within(window)
    # The words of all detours are compiled as one row, in which each stands between its neighbours for their contexts.
    row, due, starts = list[int](), list[int](), []
    for replaces, own in detours:
        starts.append(len(row) + 1)
        if own:
            row += [max(replaces.start - 1, 0), *own, min(replaces.stop, sentence.size - 1)]
            due += [replaces.start] * (len(own) + 2)
    side = _Row.of(cutter, sentence, row) if row else None

    first_side = main.fst.num_states + 2 * len(garbage)
    parts = FstParts(first_side + (side.fst.num_states if side else 0) + len(detours))
    _add_main_line(parts, main, cutter.units, penalties, garbage)
    if side:
        ends = [start + len(own) for start, (_, own) in zip(starts, detours, strict=True) if own]
        _add_side_row(parts, side, first_side, ends)
    returns = range(len(parts.finals) - len(detours), len(parts.finals))
    for (replaces, own), start, back in zip(detours, starts, returns, strict=True):
        sources = main.at(replaces.start - window.start)
        if side and own:
            parts.add(sources[:, None], EPSILON, 1 + len(garbage) + start, 0, first_side + side.at(start))
            sources = first_side + side.at(start + len(own))
        rejoins = replaces.stop - window.start
        # A little, so that the usual reading wins a tie
        parts.add(sources, EPSILON, EPSILON, penalties.skipped_word, back)
        parts.add(back, EPSILON, 1 + rejoins, 0, main.at(rejoins))
    own_places = np.arange(window.start, window.stop + 1)
    return WindowNetwork(network_of(parts), np.r_[own_places, row].astype(int), np.r_[own_places, due].astype(int))


def _add_side_row(parts: FstParts, side: _Row, first_state: int, ends: Sequence[int]) -> None:
    """No arc leaves the places at which detours end, so their neighbours in the row are never reached."""
    sources = side.fst.sources()
    is_kept = ~np.isin(sources, side.between[np.isin(side.places, ends)])
    arcs = side.fst.arcs[is_kept]
    parts.add(first_state + sources[is_kept], arcs["ilabel"], EPSILON, arcs["weight"], first_state + arcs["next"])


def _add_main_line(parts: FstParts, main: _Row, units: Units, penalties: Penalties, garbage: np.ndarray) -> None:
    """Adds garbage between the words, and a way round any run of them.

    Each place p, before word p or after the last, gets two states. One follows garbage, the HMM after the model's
    last, which costs `garbage[p]` to enter. The other lies on a chain of epsilon arcs that passes words by, and leaving
    it writes 1 + p. Both lead to all the states between the words at p, so a word beside them may take either silence
    or its written neighbour for its context. Exact contexts would need a chain for each word.
    """
    fst, between, places, ends_word = main
    arcs, size, count = fst.arcs, fst.num_states, len(garbage)
    after_garbage, skipping = size + np.arange(count), size + count + np.arange(count)

    parts.finals[:size] = fst.finals
    parts.add(fst.sources(), arcs["ilabel"], EPSILON, arcs["weight"], arcs["next"])
    parts.add(between, len(units.hmms) + 1, EPSILON, garbage[places], after_garbage[places])
    parts.add(after_garbage[places], EPSILON, EPSILON, 0, between)
    may_skip = places < count - 1
    if units.needs_separator:
        # CTC keeps paths apart by their last token. If that is always the separator, few of them walk the chain.
        parts.finals[between[may_skip]] = penalties.skip + penalties.skipped_word * (count - 1 - places[may_skip])
        may_skip &= ~np.isin(between, arcs["next"][ends_word])
    first_cost = penalties.skip + penalties.skipped_word
    parts.add(between[may_skip], EPSILON, EPSILON, first_cost, skipping[places[may_skip] + 1])
    _add_chain(parts, skipping, penalties)
    parts.add(skipping[places], EPSILON, 1 + places, 0, between)
