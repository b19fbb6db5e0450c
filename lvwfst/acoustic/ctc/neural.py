"""Hugging Face CTC models, run through `transformers`."""

import hashlib
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any

import numpy as np

from lvwfst.acoustic.ctc.tokens import ctc_units
from lvwfst.acoustic.model import AcousticModel, OnlineScorer, ScoreBlock, Scoring
from lvwfst.acoustic.units import Units
from lvwfst.formats.audio import Audio
from lvwfst.problems import Error, first_line

# Attention costs the square of a window's length. A window's edges lack context, so its neighbours score them.
# Each pair is a length and a margin, in seconds.
WINDOW, LIVE_WINDOW = (36, 3), (8, 1.5)
_SILENT_SCORE = -50
_LOADING = threading.Lock()


class NeuralModel(AcousticModel):
    family = "ctc"

    def __init__(self, name: str) -> None:
        self.name, self._network = name, None
        with self._loading() as transformers:
            config = transformers.AutoConfig.from_pretrained(name)
            self._extractor = transformers.AutoFeatureExtractor.from_pretrained(name)
            tokenizer = transformers.AutoTokenizer.from_pretrained(name)
            self.sample_rate, self.num_columns = self._extractor.sampling_rate, config.vocab_size
            self._blank = config.pad_token_id
            names = tokenizer.convert_ids_to_tokens(list(range(self.num_columns)))
        self._tokens = [token or f"<{column}>" for column, token in enumerate(names)]
        self.stride = self._measure_stride() if getattr(config, "add_adapter", True) else config.inputs_to_logits_ratio
        self.frame_shift = self.stride / self.sample_rate

    @contextmanager
    def _loading(self) -> Iterator[Any]:
        try:
            import torch  # noqa: F401
            import transformers
        except ImportError:
            raise Error(
                f"{self.name}: this is no Sphinx model folder, and a Hugging Face model needs the `neural` extra. "
                "Check the path, or run `pip install '.[neural]'` in lvwfst's folder."
            ) from None
        transformers.logging.set_verbosity_error()
        transformers.logging.disable_progress_bar()
        try:
            yield transformers
        except Exception as error:  # transformers and the hub client share no base class for theirs.
            raise Error(
                f"{self.name}: cannot load it as a Hugging Face CTC model ({first_line(error)[:200]}). "
                "Check the name or the path."
            ) from None

    @cached_property
    def fingerprint(self) -> str:
        return hashlib.sha256("\n".join(self._tokens).encode()).hexdigest()[:16]

    def units(self) -> Units:
        return ctc_units(self.name, self._tokens, self._blank)

    def _measure_stride(self) -> int:
        short, long = (len(self._run(np.zeros(seconds * self.sample_rate, np.float32))) for seconds in (1, 5))
        return round(4 * self.sample_rate / max(long - short, 1))

    def _run(self, samples: np.ndarray) -> np.ndarray:
        import torch

        with _LOADING:
            if self._network is None:
                with self._loading() as transformers:
                    self._network = transformers.AutoModelForCTC.from_pretrained(self.name).eval()
        assert self._network is not None
        with torch.inference_mode():
            logits = self._network(
                **self._extractor(samples, sampling_rate=self.sample_rate, return_tensors="pt")
            ).logits
            return np.asarray(logits[0].float().log_softmax(-1))

    def window_scores(self, samples: np.ndarray) -> np.ndarray:
        if samples.any():
            return self._run(samples)
        # The network makes up words for digital silence.
        scores = np.full((len(samples) // self.stride, self.num_columns), _SILENT_SCORE, np.float32)
        scores[:, self.units().hmms.blank] = 0
        return scores

    def online_scorer(self, audio: Audio, scoring: Scoring, live: bool) -> OnlineScorer:
        return _Windows(self, audio.sample_rate, *(LIVE_WINDOW if live else WINDOW))


class _Windows(OnlineScorer):
    def __init__(self, model: NeuralModel, sample_rate: int, seconds: float, margin_seconds: float) -> None:
        super().__init__(sample_rate, model.sample_rate)
        self._model, self._pending, self._skip = model, np.empty(0, np.float32), 0
        self._window, self._margin = round(seconds / model.frame_shift), round(margin_seconds / model.frame_shift)

    def _score(self, samples: np.ndarray, last: bool) -> Iterator[ScoreBlock]:
        stride, window, margin = self._model.stride, self._window, self._margin
        self._pending = np.concatenate([self._pending, samples])
        while len(self._pending) > window * stride:
            scores = self._model.window_scores(self._pending[: window * stride])[self._skip : window - margin]
            self._pending, self._skip = self._pending[(window - 2 * margin) * stride :], margin
            yield scores, scores.size
        # The network's first layer is wider than a few samples.
        if last and len(self._pending) >= 4 * stride:
            scores = self._model.window_scores(self._pending)[self._skip :]
            yield scores, scores.size
