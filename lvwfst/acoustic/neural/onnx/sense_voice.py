"""SenseVoice, as sherpa-onnx exports it."""

from typing import Any

import numpy as np

from lvwfst.acoustic.neural.features import Features, Filterbank
from lvwfst.acoustic.neural.onnx.encoder import OnnxEncoder
from lvwfst.acoustic.neural.onnx.session import Session
from lvwfst.base.problems import Error, option

# Before the speech come frames for its language, emotion, kind of sound and style of text.
_TAG_FRAMES = 4


class _StackedFrames(Features):
    """Every few frames of a filterbank, each with its neighbours: float32 [stacks, frames in one × bins]."""

    def __init__(self, session: Session) -> None:
        self._stacked, self._step = (int(session.file.numbers(f"lfr_window_{key}")[0]) for key in ("size", "shift"))
        self._negated_means = session.file.numbers("neg_mean")
        self._scales = session.file.numbers("inv_stddev")
        size = len(self._negated_means)
        if min(self._stacked, self._step) < 1 or size % self._stacked or len(self._scales) != size:
            raise Error(f"{session.name}: the sizes in its metadata do not add up. Export it again.")
        scale = 1 if session.file.numbers("normalize_samples")[0] else 32768
        bins = size // self._stacked
        self._filterbank = Filterbank(bins, scale, "hamming", high_frequency=0, snips_edges=True)

    def __call__(self, samples: np.ndarray) -> np.ndarray:
        frames = self._filterbank(samples)
        # int [stacks, frames in one]. Beyond the edges, the first or last frame repeats.
        rows = np.arange(0, len(frames), self._step)[:, None] + np.arange(self._stacked) - (self._stacked - 1) // 2
        stacks = frames[rows.clip(0, len(frames) - 1)].reshape(len(rows), -1)
        return (stacks + self._negated_means) * self._scales


class SenseVoice(OnnxEncoder):
    name = "SenseVoice"

    @property
    def has_languages(self) -> bool:
        return True

    def fits(self, tokens: list[str]) -> bool:
        return len(self.session.inputs) == 4 and "lfr_window_size" in self.session.metadata

    def features(self) -> Features:
        return _StackedFrames(self.session)

    def inputs(self, features: np.ndarray) -> list[Any]:
        language = self.files.name.language
        languages = [key.removeprefix("lang_") for key in sorted(self.session.metadata) if key.startswith("lang_")]
        if language not in (None, *languages):
            raise Error(f"{option('language', language)}: this model has {', '.join(languages)}. Choose one.")
        # An LM has numbers as words, and no punctuation.
        prompt = [self.session.file.numbers(key)[0] for key in (f"lang_{language or 'auto'}", "without_itn")]
        return [features, len(features), *prompt]

    def scores(self, outputs: list[np.ndarray], features: np.ndarray) -> np.ndarray:
        return np.atleast_1d(outputs[0])[_TAG_FRAMES : _TAG_FRAMES + len(features)]

    def blank(self, columns: int) -> int:
        return self.session.file.count("blank_id", 0)
