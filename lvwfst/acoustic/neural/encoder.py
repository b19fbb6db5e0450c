"""The part of a network that hears the speech, whichever library runs it."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np

from lvwfst.acoustic.neural.features import Features

# These differ by a whole number of frames at any usual frame rate.
_PROBE_SECONDS = (1, 3.4)


class Encoder(ABC):
    """Threads may share one. A CTC network's last layer is part of it, so its outputs are logits."""

    @abstractmethod
    def __call__(self, batch: Sequence[Any]) -> list[np.ndarray]:
        """From each utterance's features to its outputs, float32 [frames, width]."""

    def load(self) -> None:  # noqa: B027
        """Reads now any weights that would wait for the first use."""


def measure_outputs(features: Features, encoder: Encoder) -> tuple[int, int]:
    """The samples from one frame to the next, and a frame's width. Metadata is often wrong about them, or silent."""
    lengths = [round(seconds * features.sample_rate) for seconds in _PROBE_SECONDS]
    noises = [np.random.default_rng(0).normal(0, 0.01, length).astype(np.float32) for length in lengths]
    short, long = encoder([features(noise) for noise in noises])
    hops = round((lengths[1] - lengths[0]) / features.hop / max(len(long) - len(short), 1))
    return features.hop * max(hops, 1), short.shape[1]
