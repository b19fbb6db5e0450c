"""Finds digital silence in samples, and amplifies faint ones.

No model was trained on a signal that stands still. Its log energies lie far below those of any room, so it drags the
cepstral mean and the noise estimate away from the speech, and some phone fits it better than the model's pause does.
"""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain

import numpy as np
from numpy.typing import ArrayLike

# A move is the difference of two neighbouring samples, which an offset does not change. These are in full scale.
_BIT = 2.0**-15
_CALM_MOVE, _DITHER_MOVE, _HISS_MOVE = 1.5 * _BIT, 2.5 * _BIT, 16.5 * _BIT
_LOUD_MOVE, _USUAL_MOVE = 256 * _BIT, 4096 * _BIT
# Between the smallest codes of µ-law and of A-law, which an idle telephone line flickers between
_IDLE_MOVES = (8 * _BIT, 16 * _BIT)
# How long samples must keep still, or move no more than dither or hiss. The larger the moves, the longer are the
# moments of clean speech that have them too. A lost packet has 20 ms, and a shorter dropout does little harm.
_STILL_SECONDS, _DITHER_SECONDS, _HISS_SECONDS = 0.019, 0.25, 0.7
# A model that can hear some silence knows hiss from quiet rooms.
_HISS_FACTOR = 10
# So many moves may be a click, which makes a recording neither loud nor more than silent.
_CLICK_MOVES = 200
# Levels are taken over 25 ms at 16 kHz. In speech, the high ones are many times the low ones.
_CELL, _LEAST_CELLS, _LEAST_SWELL = 400, 20, 3
# How far to look for loud samples: 17 minutes at 16 kHz
_MOST_HELD_SAMPLES = 1 << 24


def _moves(samples: np.ndarray) -> np.ndarray:
    return np.abs(samples[1:] - samples[:-1])


def _is_idle(moves: np.ndarray) -> np.ndarray:
    return np.asarray((moves <= _DITHER_MOVE) | (moves == _IDLE_MOVES[0]) | (moves == _IDLE_MOVES[1]))


def _counts(moves: np.ndarray) -> np.ndarray:
    """How many are more than idle, and how many are loud."""
    return np.array([np.count_nonzero(~_is_idle(moves)), np.count_nonzero(moves >= _LOUD_MOVE)])


def _has_sound(sounding: ArrayLike, loud: ArrayLike) -> np.ndarray:
    """From such counts. A click is none."""
    return np.asarray(np.greater(sounding, _CLICK_MOVES * np.sign(loud)))


def _swells(blocks: Sequence[np.ndarray]) -> bool:
    """Whether the level rises and falls, as that of speech does however faint it is. Dither's is steady."""
    cells = [_moves(block)[: (len(block) - 1) // _CELL * _CELL].reshape(-1, _CELL) for block in blocks if len(block)]
    levels = np.concatenate([np.zeros(0), *(own.mean(axis=1) for own in cells)])
    levels = levels[levels > 0]
    return len(levels) >= _LEAST_CELLS and bool(np.quantile(levels, 0.9) > _LEAST_SWELL * np.quantile(levels, 0.2))


def amplified(blocks: Iterable[np.ndarray]) -> Iterator[np.ndarray]:
    """Brings a recording that is faint throughout to a usual level, above the floors that front ends have."""
    blocks, held, size, peak, sounding, loud = iter(blocks), [], 0, 0.0, 0, 0
    for block in blocks:
        held.append(block)
        moves = _moves(block)
        size, peak = size + len(block), max(peak, float(moves.max(initial=0)))
        sounding, loud = np.add((sounding, loud), _counts(moves))
        if loud > _CLICK_MOVES or size >= _MOST_HELD_SAMPLES:
            break
    if loud > _CLICK_MOVES or not (_has_sound(sounding, loud) or _swells(held)):
        yield from chain(held, blocks)
        return
    offset, gain = sum(float(block.sum(dtype=float)) for block in held) / size, _USUAL_MOVE / min(peak, _LOUD_MOVE)
    yield from ((block - np.float32(offset)) * np.float32(gain) for block in chain(held, blocks))


def _still_runs(is_still: np.ndarray, least: int) -> tuple[np.ndarray, int]:
    """From whether each move is small. Gives the runs of `least` samples or more, as int [runs, 2] of the first sample
    and the end, and the first sample of a shorter run at the end, which may yet grow.
    """
    # Short runs are many, and slow to list. A long one fills a cell, and if none does, only the last run matters.
    cell = max(least // 2, 1)
    has_long_run = is_still[: len(is_still) // cell * cell].reshape(-1, cell).all(axis=1).any()
    skipped = 0 if has_long_run else max(len(is_still) - 2 * cell, 0)
    padded = np.concatenate([[False], is_still[skipped:], [False]])
    runs = skipped + np.flatnonzero(padded[1:] != padded[:-1]).reshape(-1, 2)
    first, size = int(runs[-1, 0]) if padded[-2] else len(is_still), len(is_still) + 1
    return runs[runs[:, 1] + 1 - runs[:, 0] >= least] + [0, 1], first if size - first < least else size


class SilenceGate:
    """Parts one recording into sound and digital silence, alike for chunks of any size.

    Args:
        live: Lets the start of each stretch of hiss pass. To hold that back would delay the words before a clean pause.
        is_loud: Whether the recording is known to be, as after `amplified`. If not, its small moves may be speech.
        least_seconds: A shorter silence passes as sound, unless it is the whole recording. So does hiss of up to ten
            times that.
    """

    def __init__(self, sample_rate: int, live: bool = False, is_loud: bool = False, least_seconds: float = 0) -> None:
        self._sample_rate = sample_rate
        self._least_calm = round(_STILL_SECONDS * sample_rate)
        self._set_least(least_seconds)
        self._is_all_idle = least_seconds > 0  # So far. Only a gate that lets some silence pass needs to know.
        # The last samples. Those before `_given` have been passed on, and only tell how long a run has lasted.
        self._samples, self._given, self._live = np.zeros(0, np.float32), 0, live
        self._earlier = np.array([0, np.inf if is_loud else 0])  # The `_counts` before those samples

    def _set_least(self, seconds: float) -> None:
        self._least_still = round(max(_STILL_SECONDS, seconds) * self._sample_rate)
        self._least_dither = round(max(_DITHER_SECONDS, seconds) * self._sample_rate)
        self._least_hiss = round(max(_HISS_SECONDS, _HISS_FACTOR * seconds) * self._sample_rate)

    def read(self, block: np.ndarray, last: bool) -> list[np.ndarray | int]:
        """In order: samples of sound, and numbers of silent ones. It holds back what may be the start of silence."""
        samples = np.concatenate([self._samples, block])
        if not len(samples):
            return []
        moves = _moves(samples)
        self._is_all_idle = self._is_all_idle and bool(_is_idle(moves).all())
        if last and self._is_all_idle:
            self._set_least(0)
        # Only where moves stay small can there be silence, and in most of speech they do not.
        quiet, open_quiet = _still_runs(moves <= _HISS_MOVE, self._least_still)
        runs, undecided = self._silent_runs(moves) if len(quiet) else (quiet, open_quiet)
        end = len(samples) if last else max(undecided, self._given)
        parts, at = list[np.ndarray | int](), self._given
        for first, stop in sorted(np.minimum(runs, end).tolist()):
            if stop > max(first, at):
                parts += [samples[at:first]] * (first > at) + [stop - max(first, at)]
                at = stop
        last_quiet = open_quiet if open_quiet < len(samples) else int(quiet[-1, 0])
        forgotten = max(min(last_quiet, end), end - self._least_hiss - self._least_still)
        self._samples, self._given = samples[forgotten:], end - forgotten
        if self._earlier[1] <= _CLICK_MOVES:
            self._earlier += _counts(moves[:forgotten])
        return parts + [samples[at:end]] * (end > at)

    def _silent_runs(self, moves: np.ndarray) -> tuple[np.ndarray, int]:
        """As `_still_runs`, of all kinds. They may overlap."""
        is_dither, is_hiss = _is_idle(moves), moves <= _HISS_MOVE
        # Hiss is steady, while faint speech has calm moments.
        for first, end in _still_runs(moves <= _CALM_MOVE, self._least_calm + 1)[0].tolist():
            is_hiss[first + self._least_calm - 1 : end - 1] = False
        if self._earlier[1] <= _CLICK_MOVES:
            sounding, loud = self._earlier[:, None] + np.cumsum([~is_dither, moves >= _LOUD_MOVE], axis=1)
            is_dither &= (loud > _CLICK_MOVES) | ~_has_sound(sounding, loud)
            is_hiss &= loud > _CLICK_MOVES
        still, open_still = _still_runs(moves == 0, self._least_still)
        dither, open_dither = _still_runs(is_dither, self._least_dither)
        hiss, open_hiss = _still_runs(is_hiss, self._least_hiss)
        if self._live:
            hiss[:, 0] += self._least_hiss
            open_hiss = len(moves) + 1
        return np.concatenate([still, dither, hiss]), min(open_still, open_dither, open_hiss)
