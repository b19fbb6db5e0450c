"""Gaussian mixtures that share no Gaussians, one for each pdf, and frames that wait to be scored by them."""

from dataclasses import dataclass, replace

import numpy as np

from lvwfst.acoustic.deferred import DeferredScores
from lvwfst.acoustic.hmm import _pdfs
from lvwfst.formats.kaldi.gmm import Gaussians


def _merged(gaussians: Gaussians) -> Gaussians:
    """For each mixture, the Gaussian of the same mean and variance."""
    firsts, weights = gaussians.firsts[:-1], np.maximum(gaussians.weights, 1e-30)[:, None]

    def averaged(values: np.ndarray) -> np.ndarray:
        return np.asarray(np.add.reduceat(weights * values, firsts) / np.add.reduceat(weights, firsts))

    means = averaged(gaussians.means)
    spreads = np.square(gaussians.means - np.repeat(means, np.diff(gaussians.firsts), axis=0))
    variances = averaged(1 / gaussians.precisions + spreads)
    return Gaussians(np.arange(len(firsts) + 1, dtype=np.int32), np.ones(len(firsts)), means, 1 / variances)


@dataclass(frozen=True)
class PdfMixtures:
    """csrc/base/simd/kernels.h describes the arrays."""

    firsts: np.ndarray
    constants: np.ndarray
    parameters: np.ndarray  # float32 [Gaussians, dimensions, 2]
    rough: "PdfMixtures | None" = None  # With each mixture merged into one Gaussian, for phone look-ahead

    @classmethod
    def of(cls, gaussians: Gaussians) -> "PdfMixtures":
        return replace(cls._laid_out(gaussians), rough=cls._laid_out(_merged(gaussians)))

    @classmethod
    def _laid_out(cls, gaussians: Gaussians) -> "PdfMixtures":
        scales, dimensions = np.sqrt(gaussians.precisions / 2), gaussians.means.shape[1]
        constants = np.log(np.maximum(gaussians.weights, 1e-300)) + np.log(scales).sum(axis=1)
        parameters = np.stack([scales, -gaussians.means * scales], axis=2, dtype=np.float32)
        return cls(gaussians.firsts, (constants - dimensions / 2 * np.log(np.pi)).astype(np.float32), parameters)

    @property
    def num_pdfs(self) -> int:
        return len(self.firsts) - 1

    @property
    def dimensions(self) -> int:
        return int(self.parameters.shape[1])


@dataclass(frozen=True)
class DeferredPdfs(DeferredScores):
    """A search computes only the pdfs that it needs of these."""

    mixtures: PdfMixtures
    simd: str

    def compute(self) -> tuple[np.ndarray, int]:
        return _pdfs.score_all(self.mixtures, self.features, self.simd), self.size
