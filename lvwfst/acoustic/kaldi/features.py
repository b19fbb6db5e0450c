"""From raw cepstra to a GMM's input, as Kaldi's decode.sh does it: CMVN, then deltas or splicing with a transform."""

import os
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from lvwfst.acoustic.features.normalization import Normalization
from lvwfst.acoustic.kaldi.folder import ModelFolder
from lvwfst.base.problems import Error
from lvwfst.formats.kaldi.io import read_matrix
from lvwfst.formats.kaldi.options import read_options

MAX_REACH = 100
_LARGEST_FEATURE = 1e8  # Beyond this a Gaussian's exponent could overflow.
# They shape Kaldi's estimate of a mean from the frames so far. Ours is over the whole utterance.
_ONLINE_CMVN_OPTIONS = ("cmn_window", "global_frames", "speaker_frames")


@dataclass(frozen=True)
class CmvnOptions:
    norm_means: bool = True
    norm_vars: bool = False


@dataclass(frozen=True)
class DeltaOptions:
    delta_order: int = 2
    delta_window: int = 2


@dataclass(frozen=True)
class SpliceOptions:
    left_context: int = 4
    right_context: int = 4


def checked_features(matrix: np.ndarray, name: str) -> np.ndarray:
    with np.errstate(over="ignore", invalid="ignore"):
        features = np.ascontiguousarray(matrix, np.float32)
        if len(odd := np.flatnonzero(~(np.abs(features) < _LARGEST_FEATURE).all(axis=1))):
            raise Error(f"{name}: frame {odd[0]} of the features holds NaN or a boundless value. Compute them again.")
    return features


def _delta_weights(options: DeltaOptions) -> np.ndarray:
    """[orders, frames]: each order is the slope of a line through the one before."""
    offsets = np.arange(-options.delta_window, options.delta_window + 1)
    weights = [np.ones(1)]
    for _ in range(options.delta_order):
        weights.append(np.convolve(weights[-1], offsets / np.square(offsets).sum()))
    return np.array([np.pad(own, (len(weights[-1]) - len(own)) // 2) for own in weights], np.float32)


class FeatureRecipe:
    """What a model's folder says of its features. Threads may share one.

    Attributes:
        before, after: How many frames on each side go into one frame's features.
        raw_size: How many cepstra a frame must have.
    """

    def __init__(self, folder: ModelFolder, dimensions: int) -> None:
        self._matrix: np.ndarray | None = None
        if os.path.exists(folder.beside("final.mat")):
            self._read_transform(folder, dimensions)
        else:
            self._read_deltas(folder, dimensions)
        if online := folder.online_cmvn_config():
            cmvn = read_options(online).settings(CmvnOptions, ignored=_ONLINE_CMVN_OPTIONS)
        else:
            cmvn = read_options(folder.beside("cmvn_opts"), may_be_missing=True).settings(CmvnOptions)
        self.normalization = Normalization(self.raw_size, cmvn.norm_means, cmvn.norm_vars, skips_silence=False)

    def _read_deltas(self, folder: ModelFolder, dimensions: int) -> None:
        path = folder.beside("delta_opts")
        options = read_options(path, may_be_missing=True).settings(DeltaOptions)
        self.before = self.after = options.delta_order * options.delta_window
        if not (options.delta_order >= 0 and options.delta_window > 0 and self.before <= MAX_REACH):
            raise Error(f"{path}:1: the deltas must reach from 0 to {MAX_REACH} frames. Mend the line.")
        self._weights, (self.raw_size, rest) = _delta_weights(options), divmod(dimensions, options.delta_order + 1)
        if rest:
            raise Error(
                f"{folder.model} and {path} disagree: cepstra with their deltas cannot make {dimensions} dimensions. "
                "If the model was trained with LDA, put its final.mat and splice_opts beside it."
            )

    def _read_transform(self, folder: ModelFolder, dimensions: int) -> None:
        path, splicing = folder.beside("final.mat"), folder.beside("splice_opts")
        matrix, options = read_matrix(path, folder.model), read_options(splicing, True).settings(SpliceOptions)
        self.before, self.after = options.left_context, options.right_context
        if not 0 <= min(self.before, self.after) <= max(self.before, self.after) <= MAX_REACH:
            raise Error(f"{splicing}:1: each context must be from 0 to {MAX_REACH} frames. Mend the line.")
        if len(matrix) != dimensions:
            raise Error(
                f"{path} and {folder.model} disagree: one gives {len(matrix)} dimensions, and the other reads "
                f"{dimensions}. Take both from one folder."
            )
        # One last column may hold an offset.
        self.raw_size, rest = divmod(matrix.shape[1], self.before + 1 + self.after)
        if rest > 1 or not self.raw_size:
            raise Error(f"{path} and {splicing} disagree on how many frames are spliced. Take both from one folder.")
        self._matrix, self._offset = np.ascontiguousarray(matrix[:, : matrix.shape[1] - rest]), matrix[:, -1] * rest

    def features(self, cepstra: np.ndarray) -> np.ndarray:
        """Those of all but the first `before` and the last `after` frames."""
        frames = self.before + 1 + self.after
        spliced = sliding_window_view(cepstra.ravel(), frames * self.raw_size)[:: self.raw_size]
        # Unlike BLAS, einsum starts no threads.
        if self._matrix is not None:
            return np.einsum("fi,oi->fo", spliced, self._matrix) + self._offset
        by_frame = spliced.reshape(len(spliced), frames, self.raw_size)
        return np.einsum("fwc,ow->foc", by_frame, self._weights).reshape(len(spliced), -1)
