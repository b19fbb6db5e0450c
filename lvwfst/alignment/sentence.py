"""The words that an alignment looks for: a main line, and detours that leave it and come back."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lvwfst.biasing.pronouncer import WordEntry


class Detour(NamedTuple):
    """Another way to say some words of the main line, such as a second reading of a number."""

    replaces: range  # Their places. There is at least one.
    places: range  # Of its own words. It has none if the others may be left out.


@dataclass(frozen=True)
class Sentence:
    """A word's place is its index in `entries`."""

    entries: Sequence[WordEntry]  # The main line's, and then those of the detours
    size: int  # Of the main line
    detours: Sequence[Detour] = ()  # In the order in which they leave it

    def detours_within(self, places: range) -> list[Detour]:
        first, end = (
            bisect_left(self.detours, place, key=lambda detour: detour.replaces.start)
            for place in (places.start, places.stop)
        )
        return [detour for detour in self.detours[first:end] if detour.replaces.stop <= places.stop]

    def is_bypassed(self) -> np.ndarray:
        """bool [size + 1]: whether a detour goes round the point before each word, and the one after the last."""
        bypassed = np.zeros(self.size + 1, bool)
        for detour in self.detours:
            bypassed[detour.replaces.start + 1 : detour.replaces.stop] = True
        return bypassed

    def route(self, is_spoken: Sequence[bool]) -> list[int]:
        """The places of the main line, with the detours that were taken. `is_spoken` is by place."""
        steps = [[place] for place in range(self.size)]
        # Those with words come first, as one may lie within a stretch that can be left out.
        for replaces, places in sorted(self.detours, key=lambda detour: not detour.places):
            if places:
                is_taken = is_spoken[places.start]
            else:
                is_taken = not any(is_spoken[place] for step in replaces for place in steps[step])
            if is_taken:
                steps[replaces.start : replaces.stop] = [list(places), *([] for _ in replaces[1:])]
        return [place for step in steps for place in step]
