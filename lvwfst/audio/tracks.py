"""Chooses which of a container's audio tracks to decode: the main one, unless only another has speech."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from lvwfst.audio.activity import ANY_NOISE, ANY_SPEECH, SILENCE_DB, STEADY_NOISE, LevelMeter, noise_limits
from lvwfst.audio.samples import Piece

# A pipe may never end. Its main track gets this long to speak once another has, and this long in all.
_LIVE_PATIENCE_SECONDS, _LONGEST_LIVE_SECONDS = 30, 600
_FAINTEST_SOUND_DB = -60


class Choice(NamedTuple):
    track: int
    is_alone: bool = False  # Whether the others are known to have no speech


class _Track:
    """The most that a track's channels have shown so far."""

    def __init__(self) -> None:
        self.rise = 0.0
        self.peak = float(SILENCE_DB)
        self.seconds = 0.0
        self._meters: dict[tuple[int, int], LevelMeter] = {}  # By rate and channels, which may change

    def hear(self, piece: Piece) -> None:
        kind = piece.rate, piece.samples.shape[1]
        if kind not in self._meters:
            self._meters = {kind: LevelMeter(*kind)}
        self._meters[kind].hear(piece.samples.T)
        activity = self._meters[kind].activity()
        self.rise = max(self.rise, activity.rise.max())
        self.peak = max(self.peak, activity.peak.max())
        self.seconds += piece.seconds


def _best(tracks: list[_Track], main: int) -> int:
    rises = np.array([track.rise for track in tracks])
    peaks = np.array([track.peak for track in tracks])
    # The first that surely has speech, or else the likeliest
    other = int(np.minimum(rises, ANY_NOISE).argmax())
    if rises[main] < noise_limits(rises, peaks, other)[main]:
        return other
    is_silent = rises[main] < STEADY_NOISE and peaks[main] < _FAINTEST_SOUND_DB < peaks.max()
    return int(peaks.argmax()) if is_silent else main


def choose_track(pieces: Iterable[tuple[int, Piece]], count: int, main: int, live: bool) -> Choice:
    """Takes the pieces of all `count` tracks in the file's order, each with its track, until the choice is clear."""
    tracks = [_Track() for _ in range(count)]
    deadline = _LONGEST_LIVE_SECONDS if live else math.inf
    for number, piece in pieces:
        track = tracks[number]
        track.hear(piece)
        if tracks[main].rise >= ANY_NOISE:
            return Choice(main)
        if live and track.rise >= ANY_SPEECH:
            deadline = min(deadline, track.seconds + _LIVE_PATIENCE_SECONDS)
        if track.seconds > deadline:
            return Choice(_best(tracks, main))
    best = _best(tracks, main)
    others = tracks[:best] + tracks[best + 1 :]
    is_alone = all(track.rise < STEADY_NOISE for track in others)
    return Choice(best, is_alone and (best != main or tracks[main].rise >= STEADY_NOISE))
