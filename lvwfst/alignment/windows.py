"""Cuts a recording and its text into windows at anchors."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from lvwfst.alignment.anchors import ANCHOR_WORDS, Anchor
from lvwfst.alignment.sentence import Sentence

# A frame's work grows with the words of its window, so a window ends at the first chance after this many.
USUAL_WORDS = 30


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


def windows_between(anchors: Sequence[Anchor], sentence: Sentence, frames: int) -> list[Window]:
    # A window must have all of a detour, and keep all of it or nothing.
    words, bypassed = sentence.size, sentence.is_bypassed()
    anchors = [one for one in anchors if not bypassed[[one.place, one.middle, one.place + ANCHOR_WORDS]].any()]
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
