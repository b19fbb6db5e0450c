"""Sends windows of audio through a network, in batches of like length."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from lvwfst.base.cores import NetworkThreads
from lvwfst.base.problems import Error

# From each window's samples to its scores
Score = Callable[[Sequence[np.ndarray]], list[np.ndarray]]
# Waits for one window's scores
Pending = Callable[[], np.ndarray]
# Padding may get in only at some lengths, as a strided convolution reads it only after an odd one. So these have 33 to
# 36 frames of features. The last makes them all padded.
_PROBE_SECONDS = (0.331, 0.341, 0.351, 0.361, 0.7)


@dataclass(frozen=True)
class Batching:
    """What suits a device. docs/networks.md has the figures."""

    seconds: float  # The most in a batch, with its padding
    seconds_at_once: float  # The most in all the lanes, as memory grows with it
    padding: float  # The most seconds that a window is padded by, which cost about as much as a run of its own
    rounding: float  # How far rounding alone moves a score, as a share of the median score
    utterances: int  # How many are read ahead, to find those of like length


ON_CPU = Batching(seconds=32, seconds_at_once=96, padding=0.5, rounding=1e-4, utterances=64)
ON_GPU = Batching(seconds=240, seconds_at_once=480, padding=8, rounding=2e-3, utterances=128)


def of_like_length(seconds: Sequence[float], batching: Batching) -> list[list[int]]:
    """Batches of indices, each with its longest first, in the order in which they are first needed."""
    batches: list[list[int]] = []
    for index in sorted(range(len(seconds)), key=lambda index: -seconds[index]):
        batch = batches[-1] if batches else []
        longest = seconds[batch[0]] if batch else np.inf
        if longest - seconds[index] <= batching.padding and longest * (len(batch) + 1) <= batching.seconds:
            batch.append(index)
        else:
            batches.append([index])
    return sorted(batches, key=min)


def _are_close(alone: np.ndarray, batched: np.ndarray, rounding: float) -> bool:
    if alone.shape != batched.shape or not alone.size:
        return False
    return np.allclose(alone, batched, rtol=0, atol=rounding * np.median(np.abs(alone)))


def ignores_padding(score: Score, sample_rate: int, batching: Batching) -> bool:
    """Whether a network gives clips in a batch the scores that it gives them alone.

    Nothing in its files tells. It may take lengths, and yet convolve, normalize or quantize over the padding.
    """
    noise = np.random.default_rng(0)
    clips = [noise.normal(0, 0.1, round(seconds * sample_rate)).astype(np.float32) for seconds in _PROBE_SECONDS]
    try:
        pairs = zip(clips[:-1], score(clips), strict=False)
        return all(_are_close(score([clip])[0], batched, batching.rounding) for clip, batched in pairs)
    except Error:
        return False


def _outcomes(score: Score, batch: Sequence[np.ndarray]) -> Sequence[np.ndarray | Error]:
    """A batch that fails is halved, which finds a bad window, and fits a GPU that is short of memory."""
    try:
        return score(batch)
    except Error as error:
        if len(batch) == 1:
            return [error]
    # Out here, the traceback has let go of the batch's memory.
    half = len(batch) // 2
    return [*_outcomes(score, batch[:half]), *_outcomes(score, batch[half:])]


def _picked(outcomes: Callable[[], Sequence[np.ndarray | Error]], row: int) -> np.ndarray:
    if isinstance(outcome := outcomes()[row], Error):
        raise outcome
    return outcome


def start_batch(score: Score, batch: Sequence[np.ndarray], threads: NetworkThreads, memory: float) -> list[Pending]:
    outcomes = threads.start(partial(_outcomes, score, batch), memory)
    return [partial(_picked, outcomes, row) for row in range(len(batch))]
