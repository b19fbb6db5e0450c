"""How likely each word is to be right, from the posteriors of a lattice."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lvwfst.base.word import Word
from lvwfst.lattice.lattice import Lattice

MOST_ACOUSTIC_SCALE = 0.6
HIGHEST = 0.995


class Calibration(NamedTuple):
    """A curve from posteriors to confidences. Those below were fitted on LibriSpeech dev."""

    ceiling_fall: float  # By which the mean doubt of an utterance lowers its surest word
    sharpness: float
    lowest: float


FOR_FRAME_SCORES = Calibration(0.35, 2.5, 0.2)  # en-us and wav2vec2 together
FOR_TRANSDUCERS = Calibration(0.2, 0.7, 0.02)  # Parakeet TDT, in light and in heavy babble


def word_posteriors(lattice: Lattice, words: Sequence[Word], scale: float = 1) -> np.ndarray:
    """The share of all paths that have each word at the middle of its time."""
    links, ids = lattice.links, {word: label for label, word in enumerate(lattice.words)}
    # Each word gets a stretch of one time line, along which its links open and close.
    span = float(lattice.times.max()) + 1
    edges = np.concatenate([links["word"] * span + lattice.times[links[field]] for field in ("source", "target")])
    order, posteriors = np.argsort(edges, kind="stable"), lattice.posteriors(scale)
    open_mass = np.r_[0, np.cumsum(np.r_[posteriors, -posteriors][order])]
    middles = [ids.get(word.word, -1) * span + (word.start + word.end) / 2 + 1e-5 for word in words]
    return np.clip(open_mass[np.searchsorted(edges[order], middles)], 0, 1)


def with_confidences(lattice: Lattice, words: Sequence[Word], doubts: np.ndarray | None = None) -> list[Word]:
    """A lattice lacks the words that the models never thought of, so raw posteriors are too sure. The more doubt
    there is in an utterance, the further even its surest word stays from 1.

    A transducer's lattice has few rivals, as each costs a run of the joiner. So its `doubts` count too: for each word,
    −ln of the probability that the model gave its own tokens.
    """
    if not words:
        return []
    posteriors = word_posteriors(lattice, words, min(1, MOST_ACOUSTIC_SCALE / lattice.acoustic_scale))
    curve = FOR_FRAME_SCORES
    if doubts is not None:
        posteriors = np.minimum(posteriors, np.exp(-doubts))
        curve = FOR_TRANSDUCERS
    ceiling = min(1 - curve.ceiling_fall * (1 - posteriors.mean()), HIGHEST)
    values = curve.lowest + (ceiling - curve.lowest) * posteriors**curve.sharpness
    return [replace(word, confidence=value) for word, value in zip(words, values.tolist(), strict=True)]
