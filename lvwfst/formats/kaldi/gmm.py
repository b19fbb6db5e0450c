"""The diagonal Gaussian mixtures that follow the transition model in a GMM's final.mdl."""

from dataclasses import dataclass

import numpy as np

from lvwfst.formats.kaldi.io import KaldiReader

MAX_DIMENSIONS = 1000


@dataclass(frozen=True)
class Gaussians:
    firsts: np.ndarray  # int32: pdf p has the Gaussians firsts[p] to firsts[p + 1].
    weights: np.ndarray  # [Gaussians]
    means: np.ndarray  # [Gaussians, dimensions]
    precisions: np.ndarray  # Likewise: 1 / variance


def _read_mixture(reader: KaldiReader, dimensions: int) -> list[np.ndarray]:
    """The weights, the means over the variances, and the precisions."""
    reader.expect("<DiagGMM>", "<DiagGMMBegin>")
    # Kaldi does not trust the stored constants either.
    if reader.expect("<GCONSTS>", "<WEIGHTS>") == "<GCONSTS>":
        reader.vector()
        reader.expect("<WEIGHTS>")
    arrays = [reader.vector()]
    for token in ("<MEANS_INVVARS>", "<INV_VARS>"):
        reader.expect(token)
        arrays.append(reader.matrix())
        if arrays[-1].shape != (len(arrays[0]), dimensions):
            reader.damaged()
    reader.expect("</DiagGMM>", "<DiagGMMEnd>")
    return arrays


def parse_gaussians(reader: KaldiReader, num_pdfs: int) -> Gaussians:
    """The reader stands after the transition model, which names `num_pdfs` pdfs."""
    reader.expect("<DIMENSION>")
    dimensions = reader.whole()
    reader.expect("<NUMPDFS>")
    if not 0 < dimensions <= MAX_DIMENSIONS:
        reader.fail(f"its features do not have from 1 to {MAX_DIMENSIONS:,} dimensions")
    if (count := reader.whole()) != num_pdfs:
        reader.fail(f"it has {count:,} mixtures for the {num_pdfs:,} pdfs of its transition model")
    mixtures = [_read_mixture(reader, dimensions) for _ in range(count)]
    with np.errstate(all="ignore"):
        weights, scaled_means, precisions = (np.concatenate(part, dtype=float) for part in zip(*mixtures, strict=True))
        means = scaled_means / precisions
    if not (0 <= weights.min() <= weights.max() < 2 and 0 < precisions.min() <= precisions.max() < 1e12):
        reader.fail("a weight or a variance is out of range")
    if not np.abs(means).max() < 1e10:
        reader.fail("a mean is out of range")
    return Gaussians(np.cumsum([0, *(len(one[0]) for one in mixtures)], dtype=np.int32), weights, means, precisions)
