"""icefall's transducers, such as Zipformer. The blank is first, and the predictor sees only the last few tokens."""

from functools import cached_property

import numpy as np

from lvwfst.acoustic.neural.onnx.icefall import Icefall
from lvwfst.acoustic.neural.onnx.transducer import Layout, Steps, as_rows

_NO_TOKEN = -1  # Before the start. Its embedding is zero.
_NEVER = -1e4  # A logit


class _Encoder(Icefall):
    name = "Zipformer transducer"

    def fits(self, tokens: list[str]) -> bool:
        return self.session.ranks == [3, 1]


class StatelessSteps(Steps):
    """A state is the last tokens, and then the predictor's output for them."""

    num_inputs = (1, 2)

    def context(self) -> int:
        return self._context

    @cached_property
    def _context(self) -> int:
        file = self.networks[0].file
        return (file.shapes[file.inputs[0]] or [None])[-1] or file.count("context_size", 2)

    @cached_property
    def _unknown(self) -> int | None:
        return self.tokens.tokens.index("<unk>") if "<unk>" in self.tokens.tokens else None

    def first_state(self) -> np.ndarray:
        return self.predict(self.encoder.session.zeros([1, self._context]) + _NO_TOKEN, np.zeros(1, np.int32))

    def predict(self, states: np.ndarray, tokens: np.ndarray) -> np.ndarray:
        last = np.concatenate([states[:, 1 : self._context], tokens[:, None]], axis=1, dtype=np.float32)
        return np.concatenate([last, as_rows(self.networks[0].call(last)[0], len(states))], axis=1)

    def join(self, frame: np.ndarray, states: np.ndarray) -> np.ndarray:
        """icefall and sherpa-onnx take <unk> for a blank."""
        frames = frame[None].repeat(len(states), axis=0)
        logits = as_rows(self.networks[1].call(frames, states[:, self._context :])[0], len(states))
        if self._unknown and self._unknown < logits.shape[1]:
            np.maximum(logits[:, 0], logits[:, self._unknown], out=logits[:, 0])
            logits[:, self._unknown] = _NEVER
        return logits

    def max_symbols(self, is_tdt: bool) -> int:
        return 1


ZIPFORMER = Layout(_Encoder, StatelessSteps)
