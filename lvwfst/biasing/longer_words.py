"""Finds the words of a vocabulary that start or end with a hotword.

If only "father" earned a bonus, the search would part "grandfather" to get it. So the longer word earns the same, and
the choice between the two readings stays that of the models.
"""

from bisect import bisect_right
from collections.abc import Sequence
from itertools import pairwise

from lvwfst.graph.parts import LexiconArrays

_AFTER_ALL_STEPS = chr(0x10FFFF)


def _longer(ordered: list[str], start: str) -> list[str]:
    first = bisect_right(ordered, start)
    # Few hotwords have any.
    if first == len(ordered) or not ordered[first].startswith(start):
        return []
    return ordered[first : bisect_right(ordered, start + _AFTER_ALL_STEPS, first)]


class LongerWords:
    """Words are strings of steps here. `unit_steps` has those of each phone or token."""

    def __init__(self, lexicon: LexiconArrays, unit_steps: Sequence[str]) -> None:
        steps = list(map(unit_steps.__getitem__, lexicon.phones.tolist()))
        self.labels: dict[str, list[int]] = {}  # Of the words that have each string
        for label, (start, end) in zip(lexicon.words.tolist(), pairwise(lexicon.offsets.tolist()), strict=True):
            self.labels.setdefault("".join(steps[start:end]), []).append(label)
        # In a script without spaces, each letter is followed by one, and a hotword is matched inside words anyway.
        self._forwards = sorted(one for one in self.labels if " " not in one)
        self._backwards = sorted(one[::-1] for one in self._forwards)

    def starting_with(self, steps: str) -> list[str]:
        """One more step is mostly an ending, as in "holme" and "holmes". Favouring both would undo the hotword."""
        return [one for one in _longer(self._forwards, steps) if len(one) > len(steps) + 1]

    def ending_with(self, steps: str) -> list[str]:
        """One more step counts only if it is a word, as in "a part"."""
        found = (one[::-1] for one in _longer(self._backwards, steps[::-1]))
        return [one for one in found if len(one) > len(steps) + 1 or one[0] in self.labels]
