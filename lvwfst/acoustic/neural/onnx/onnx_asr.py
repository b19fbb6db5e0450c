"""NeMo's RNN-T and TDT models as NeMo exports them and onnx-asr has them: the predictor and the joiner are one file."""

from collections.abc import Sequence

import numpy as np

from lvwfst.acoustic.neural.onnx.encoder import OnnxEncoder
from lvwfst.acoustic.neural.onnx.nemo_transducer import LstmSteps, NemoEncoder, NemoSteps
from lvwfst.acoustic.neural.onnx.session import Session
from lvwfst.acoustic.neural.onnx.transducer import Layout, Steps, as_rows
from lvwfst.tokens.token_set import TokenSet


class _CombinedSteps(LstmSteps):
    """Every call runs both. So a state is the last token, and then the LSTM's states before that token."""

    num_inputs = (5,)

    @classmethod
    def load(cls, sessions: Sequence[Session], encoder: OnnxEncoder, tokens: TokenSet, width: int) -> Steps:
        from lvwfst.acoustic.neural.onnx.halves import halves

        if networks := halves(sessions[0]):
            return NemoSteps(networks, encoder, tokens, width)
        return super().load(sessions, encoder, tokens, width)

    def _run(self, frame: np.ndarray, states: np.ndarray) -> list[np.ndarray]:
        lengths = np.ones(len(states), np.int32)
        return self.networks[0].call(frame[None, :, None], states[:, :1], lengths, *self.lstm_inputs(states))

    def first_state(self) -> np.ndarray:
        return np.insert(self.no_memory(), 0, self.tokens.blank or 0, axis=1)

    def predict(self, states: np.ndarray, tokens: np.ndarray) -> np.ndarray:
        *_, hidden, cell = self._run(np.zeros(self.width, np.float32), states)
        return np.concatenate([tokens[:, None], *hidden, *cell], axis=1, dtype=np.float32)

    def join(self, frame: np.ndarray, states: np.ndarray) -> np.ndarray:
        return as_rows(self._run(frame, states)[0], len(states))

    def may_be_tdt(self) -> bool:
        return self.encoder.files.settings("config.json").get("model_type") != "nemo-conformer-rnnt"

    def max_symbols(self, is_tdt: bool) -> int:
        stated = self.encoder.files.settings("config.json").get("max_tokens_per_step", 10)
        return stated if isinstance(stated, int) else 0


ONNX_ASR = Layout(NemoEncoder, _CombinedSteps)
