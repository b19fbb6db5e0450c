"""Removes the mean of cepstra, and for some models their variance: of a recording, a speaker, or a stream."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from lvwfst.acoustic.features.local_mean import Energy
from lvwfst.acoustic.features.phrases import LIVE_PAUSE_STEPS, PAUSE_STEPS, Phrases
from lvwfst.acoustic.model import Gap
from lvwfst.base.problems import Error

# One ordinary utterance is no longer than this. At most a share of it is quiet, or else few frames are.
_UTTERANCE_FRAMES = 3600
_MOST_QUIET_SHARE = 0.4
_FEW_QUIET_FRAMES = 200


@dataclass(frozen=True)
class Normalization:
    size: int  # Of a frame
    removes_mean: bool
    scales_variance: bool  # Only as part of removing the mean
    # Sphinx leaves out frames of negative energy, which would drag the mean far from any speech. Kaldi counts them.
    skips_silence: bool = True
    energy: Energy | None = None  # Without it no pause can be found, and any recording has one mean.

    def apply(self, cepstra: np.ndarray, moments: np.ndarray) -> np.ndarray:
        """`moments` has the means of the cepstra and of their squares: [2, size], or [frames, 2, size]."""
        if not self.removes_mean:
            return cepstra
        mean, square = np.moveaxis(moments, -2, 0)
        deviation = np.sqrt(np.maximum(square - mean**2, 1e-12)) if self.scales_variance else 1
        return np.asarray((cepstra - mean) / deviation, np.float32)


class WholeMean:
    """Gives an ordinary utterance one mean, as in training. A longer or emptier recording gets means that follow its
    speech, and a `PHRASE_START` between its phrases. It needs all the cepstra first, which take 19 MB an hour.
    """

    def __init__(self, settings: Normalization) -> None:
        self._settings = settings
        self._stretches: list[list[np.ndarray]] = [[]]  # The blocks between digital silences
        self._count = 0.0
        self._sums = np.zeros((2, settings.size))

    def observe(self, cepstra: np.ndarray) -> None:
        sounding = (cepstra[cepstra[:, 0] >= 0] if self._settings.skips_silence else cepstra).astype(float)
        self._count += len(sounding)
        self._sums += [sounding.sum(axis=0), (sounding**2).sum(axis=0)]

    def read(self, cepstra: np.ndarray) -> Iterable[np.ndarray | Gap]:
        self.observe(cepstra)
        self._stretches[-1].append(cepstra)
        return ()

    def note_pause(self) -> None:
        """One of digital silence was cut out after the cepstra so far."""
        if self._stretches[-1]:
            self._stretches.append([])

    def finish(self) -> Iterable[np.ndarray | Gap]:
        settings = self._settings
        blocks = [block for stretch in self._stretches for block in stretch]
        if not (blocks and self._count):
            return ()
        stretches, self._stretches = self._stretches, [[]]
        if settings.energy:
            phrases = Phrases(settings.size, settings.energy, PAUSE_STEPS, settings.apply)
            for stretch in stretches:
                for block in stretch:
                    phrases.add(block)
                phrases.add_pause()
            frames = sum(map(len, blocks))
            if frames > _UTTERANCE_FRAMES or phrases.quiet_frames > max(_MOST_QUIET_SHARE * frames, _FEW_QUIET_FRAMES):
                return phrases.whole_parts()
        return (settings.apply(block, self._sums / self._count) for block in blocks)


class KnownMean(WholeMean):
    """Observes all of a speaker's speech first. It then holds no frames back, so threads may share it."""

    def observe_sums(self, name: str, statistics: np.ndarray) -> None:
        """Kaldi's CMVN statistics: a row of sums that ends in the count, and one of sums of squares."""
        size = self._settings.size
        if statistics.shape != (2, size + 1) or not (np.abs(statistics).max() < 1e100 and statistics[0, -1] >= 1):
            raise Error(
                f"{name}: these are not the CMVN statistics of {size} cepstra. Run compute_cmvn_stats.sh again."
            )
        self._count, self._sums = float(statistics[0, -1]), statistics[:, :-1].astype(float)

    def read(self, cepstra: np.ndarray) -> list[np.ndarray]:
        return [self._settings.apply(cepstra, self._sums / self._count)] if self._count else []


class RunningMean(WholeMean):
    """Follows the speech of a stream, and gives a `PHRASE_START` between its phrases."""

    def __init__(self, settings: Normalization) -> None:
        super().__init__(settings)
        assert settings.energy
        self._phrases = Phrases(settings.size, settings.energy, LIVE_PAUSE_STEPS, settings.apply)

    def read(self, cepstra: np.ndarray) -> list[np.ndarray | Gap]:
        self._phrases.add(cepstra)
        return list(self._phrases.live_parts(last=False))

    def finish(self) -> list[np.ndarray | Gap]:
        """It may then read on, as after a pause."""
        self._phrases.add_pause()
        return list(self._phrases.live_parts(last=True))
