"""Follows a long recording or a stream from phrase to phrase, and gives each frame the mean of the speech around it.

A stream cannot see what is to come. Its past will do in mid-phrase, but after a pause it may have only hiss, or another
speaker. So it waits there until it has heard the start of the phrase, or the next pause, which keeps endpoints prompt.
"""

from collections.abc import Callable, Iterator
from itertools import pairwise

import numpy as np

from lvwfst.acoustic.features.local_mean import Energy, LocalMoments
from lvwfst.acoustic.features.pauses import STEP_FRAMES, PauseFinder
from lvwfst.acoustic.model import PHRASE_START, Gap

# So many quiet steps are a pause. The shorter was better on dev in a recording, and in a stream only added waits.
PAUSE_STEPS = 2
LIVE_PAUSE_STEPS = 3
# A phrase is sound that has no pause for so many steps, which are also those that a stream waits for.
PHRASE_STEPS = 10
# Bounds the memory of the work on each part.
_PART_STEPS = 256
_STEP = np.dtype([("frames", int), ("number", int), ("quiet_run", int), ("is_onset", bool), ("follows_quiet", bool)])
# Takes cepstra, [frames, size], and the moments around each frame, [frames, 2, size].
Normalize = Callable[[np.ndarray, np.ndarray], np.ndarray]


def _first_from(is_marked: np.ndarray) -> np.ndarray:
    """For each place and for the end, the first marked place from there on, or the end."""
    places = np.where(np.append(is_marked, True), np.arange(len(is_marked) + 1), len(is_marked))
    return np.minimum.accumulate(places[::-1])[::-1]


class Phrases:
    """Gives normalized cepstra, with a `PHRASE_START` between phrases.

    Its steps lie at fixed frames, so the result does not depend on how the audio is cut into chunks.
    """

    def __init__(self, size: int, energy: Energy, pause_steps: int, normalize: Normalize) -> None:
        self._normalize = normalize
        self._pause_steps = pause_steps
        self._energy = energy
        self._pauses = PauseFinder(pause_steps)
        self._local = LocalMoments(size, energy)
        self._waiting = np.zeros(0, _STEP)  # The steps that have not been given
        # More of those, with their moments. They are joined at need, as a long recording has very many.
        self._added: list[tuple[np.ndarray, np.ndarray]] = []
        self._cepstra = [np.zeros((0, size), np.float32)]  # Of all those steps
        self._rest = self._cepstra[0]  # Less than a step
        self._last_moments = np.zeros((0, 2, size))  # Of the last step that was given
        self._has_phrase = False
        self._ends_quiet = True

    @property
    def _steps(self) -> np.ndarray:
        if self._added:
            steps, moments = map(np.concatenate, zip(*self._added, strict=True))
            steps["number"] = self._local.add(moments, steps["quiet_run"], steps["is_onset"])
            self._waiting = np.concatenate([self._waiting, steps])
            self._added = []
        return self._waiting

    @property
    def quiet_frames(self) -> int:
        """How many of the frames that wait are quiet."""
        return int(self._steps["frames"][self._steps["quiet_run"] > 0].sum())

    def add(self, cepstra: np.ndarray) -> None:
        cepstra = np.concatenate([self._rest, cepstra])
        end = len(cepstra) - len(cepstra) % STEP_FRAMES
        self._rest = cepstra[end:]
        self._add_steps(cepstra[:end])

    def add_pause(self) -> None:
        """The sound ends here, for good or for digital silence."""
        self._add_steps(self._rest)
        self._rest = self._rest[:0]
        self._pauses.note_pause()

    def _add_steps(self, cepstra: np.ndarray) -> None:
        if not len(cepstra):
            return
        firsts = np.arange(0, len(cepstra), STEP_FRAMES)
        steps = np.zeros(len(firsts), _STEP)
        steps["frames"] = np.minimum(len(cepstra) - firsts, STEP_FRAMES)
        sums = np.add.reduceat(np.stack([cepstra, np.square(cepstra)], axis=1), firsts, dtype=float)
        moments = sums / steps["frames"][:, None, None]
        levels = moments[:, 0, self._energy.column] * self._energy.decibels
        steps["quiet_run"], steps["is_onset"] = self._pauses.read(levels)
        steps["follows_quiet"] = np.append(self._ends_quiet, steps["quiet_run"][:-1] > 0)
        self._ends_quiet = steps["quiet_run"][-1] > 0
        self._added.append((steps, moments))
        self._cepstra.append(cepstra)

    def whole_parts(self) -> Iterator[np.ndarray | Gap]:
        """All the frames, each with its future too."""
        return self._parts(np.full(len(self._steps), len(self._steps) - 1))

    def live_parts(self, last: bool) -> Iterator[np.ndarray | Gap]:
        """The frames that need wait no longer, each with what had come when its wait ended."""
        places = np.arange(len(self._steps))
        in_pause = self._steps["quiet_run"] >= self._pause_steps
        last_onset = np.maximum.accumulate(np.where(self._steps["is_onset"], places, -PHRASE_STEPS))
        ends_wait = in_pause | (places - last_onset >= PHRASE_STEPS - 1)
        # A step of a pause waits for the next, which may be an onset.
        horizons = _first_from(ends_wait)[places + in_pause]
        return self._parts(np.minimum(horizons, len(places) - 1) if last else horizons[horizons < len(places)])

    def _parts(self, horizons: np.ndarray) -> Iterator[np.ndarray | Gap]:
        """Gives the first steps, one for each horizon: the place of the last step that it may see."""
        count = len(horizons)
        if not count:
            return
        steps = self._steps
        # A word starts softly, so the step before an onset goes with it.
        leads_in = (steps["quiet_run"] >= self._pause_steps) & np.append(steps["is_onset"][1:], False)
        numbers = steps["number"][np.arange(count) + leads_in[:count]]
        starts = self._phrase_starts(leads_in, count)
        frames = np.append(0, np.cumsum(steps["frames"]))
        cepstra = np.concatenate(self._cepstra)
        self._waiting = steps[count:]
        self._cepstra = [cepstra[frames[count] :]]
        for first, end in pairwise(sorted({*range(0, count, _PART_STEPS), *starts, count})):
            moments = self._local.around(numbers[first:end], steps["number"][horizons[first:end]])
            by_frame = self._gliding(moments, steps["frames"][first:end])
            if first in starts:
                yield PHRASE_START
            yield self._normalize(cepstra[frames[first] : frames[end]], by_frame)
        self._local.forget_before(numbers[-1])

    def _phrase_starts(self, leads_in: np.ndarray, count: int) -> set[int]:
        """Among the first `count` steps."""
        is_onset = self._steps["is_onset"]
        # Digital silence between two loud steps may be a dropout inside a word.
        onsets = np.flatnonzero((is_onset & self._steps["follows_quiet"])[:count])
        ends = _first_from(is_onset | (self._steps["quiet_run"] >= self._pause_steps))[onsets + 1]
        onsets = onsets[ends - onsets >= PHRASE_STEPS]
        starts = onsets - np.append(False, leads_in)[onsets]
        later_starts = starts if self._has_phrase else starts[1:]
        self._has_phrase |= len(starts) > 0
        return set(later_starts.tolist())

    def _gliding(self, moments: np.ndarray, frames: np.ndarray) -> np.ndarray:
        """Over each step the moments glide from the last step's to its own, since a jump would show in the deltas."""
        before = np.concatenate([self._last_moments if len(self._last_moments) else moments[:1], moments[:-1]])
        self._last_moments = moments[-1:]
        shares = np.arange(1, STEP_FRAMES + 1)[:, None, None] / STEP_FRAMES
        glides = before[:, None] + shares * (moments - before)[:, None]
        return np.asarray(glides[np.arange(STEP_FRAMES) < frames[:, None]])
