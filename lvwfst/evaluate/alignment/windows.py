"""Cuts a recording and its text into windows at anchors, and builds the network that aligns each."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from lvwfst.acoustic.units import ENDS, PAUSE, Units
from lvwfst.evaluate.alignment.anchors import ANCHOR_WORDS, Anchor
from lvwfst.evaluate.alignment.paths import network_of
from lvwfst.evaluate.alignment.penalties import Penalties
from lvwfst.formats.fst import EPSILON, Fst, FstParts
from lvwfst.graph.parts import Network

# A frame's work grows with the words of its window, so a window ends at the first chance after this many.
USUAL_WORDS = 30
# Where anchors are lacking, a window may have a whole book. Its search then sees about this many words ahead, and as
# many at the window's end. Its beam is that many skips wide.
REACH, BEAM_IN_SKIPS = 60, 10


@dataclass(frozen=True)
class Window:
    """Neighbours overlap by an anchor, in whose middle one takes over from the other.

    So no word that is kept lies at a window's edge, where it would lack its context.
    """

    start: int  # In frames
    end: int
    places: range  # Of its words in the text
    kept: range  # The places whose segments count
    unshared: range  # The frames that no other window has


def windows_between(anchors: Sequence[Anchor], words: int, frames: int) -> list[Window]:
    cuts: list[Anchor] = []
    for anchor, following in pairwise([*anchors, Anchor(words, frames, frames)]):
        last = cuts[-1].place if cuts else 0
        if anchor.place >= last + ANCHOR_WORDS and following.place > last + USUAL_WORDS:
            cuts.append(anchor)
    windows = []
    for before, after in pairwise([None, *cuts, None]):
        places = range(before.place if before else 0, after.place + ANCHOR_WORDS if after else words)
        kept = range(before.middle if before else 0, after.middle if after else words + 1)
        unshared = range(before.end if before else 0, after.start if after else frames)
        windows.append(Window(before.start if before else 0, after.end if after else frames, places, kept, unshared))
    return windows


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


def tolerant_network(sentence: Fst, units: Units, penalties: Penalties, garbage: np.ndarray) -> Network:
    """Adds garbage between the words of a sentence's graph, and a way round any run of them.

    Each place p, before word p or after the last, gets two states. One follows garbage, the HMM after the model's
    last, which costs `garbage[p]` to enter. The other lies on a chain of epsilon arcs that passes words by, and leaving
    it writes 1 + p. Both lead to all the states between the words at p, so a word beside them may take either silence
    or its written neighbour for its context. Exact contexts would need a chain for each word.
    """
    arcs, size, count = sentence.arcs, sentence.num_states, len(garbage)
    marks = np.r_[0, units.hmms.marks][arcs["ilabel"]]
    between = np.unique(np.r_[0, arcs["next"][marks & (ENDS | PAUSE) > 0]])
    places = _words_before(sentence, marks & ENDS > 0)[between]
    after_garbage, skipping = size + np.arange(count), size + count + np.arange(count)

    parts = FstParts(size + 2 * count)
    parts.finals[:size] = sentence.finals
    parts.add(sentence.sources(), arcs["ilabel"], EPSILON, arcs["weight"], arcs["next"])
    parts.add(between, len(units.hmms) + 1, EPSILON, garbage[places], after_garbage[places])
    parts.add(after_garbage[places], EPSILON, EPSILON, 0, between)
    may_skip = places < count - 1
    if units.needs_separator:
        # CTC keeps paths apart by their last token. If that is always the separator, few of them walk the chain.
        parts.finals[between[may_skip]] = penalties.skip + penalties.skipped_word * (count - 1 - places[may_skip])
        may_skip &= ~np.isin(between, arcs["next"][marks & ENDS > 0])
    first_cost = penalties.skip + penalties.skipped_word
    parts.add(between[may_skip], EPSILON, EPSILON, first_cost, skipping[places[may_skip] + 1])
    _add_chain(parts, skipping, penalties)
    parts.add(skipping[places], EPSILON, 1 + places, 0, between)
    return network_of(parts)
