"""NeMo's RNN-T and TDT models in three files, as sherpa-onnx or lvwfst writes them. The blank is last."""

import math
from functools import cached_property

import numpy as np

from lvwfst.acoustic.neural.features import Filterbank
from lvwfst.acoustic.neural.onnx.encoder import within_length
from lvwfst.acoustic.neural.onnx.nemo import Nemo
from lvwfst.acoustic.neural.onnx.transducer import Layout, Steps, as_rows

_DURATION_COUNTS = range(2, 33)  # Parakeet has 5.


class NemoEncoder(Nemo):
    name = "NeMo transducer"

    def fits(self, tokens: list[str]) -> bool:
        """GigaAM has other features, and a buffered export must be given its own chunks."""
        return self.session.ranks == [3, 1] and not {"is_giga_am", "buffered_streaming"} & {*self.session.metadata}

    def sherpas_filterbank(self, bins: int, normalizes: bool) -> Filterbank:
        return Filterbank(bins, low_frequency=0, removes_offset=False, is_librosa=True, normalizes=normalizes)

    def scores(self, outputs: list[np.ndarray], features: np.ndarray) -> np.ndarray:
        return within_length([outputs[0].T, *outputs[1:]])


class LstmSteps(Steps):
    """For a predictor whose hidden and cell states are its last two inputs and outputs, each [layers, batch, size]."""

    @cached_property
    def lstm_shape(self) -> tuple[int, int]:
        """The layers, and the size of each."""
        network = self.networks[0]
        shape = network.file.shapes[network.file.inputs[-1]]
        stated = self.encoder.session.file.count
        layers, _, size = shape if len(shape) == 3 else (None, None, None)
        return layers or stated("pred_rnn_layers", 1), size or stated("pred_hidden", 1)

    def no_memory(self) -> np.ndarray:
        """Both states of the LSTM before any token, [1, 2 × layers × size]."""
        return self.encoder.session.zeros([1, 2, *self.lstm_shape]).reshape(1, -1)

    def lstm_inputs(self, states: np.ndarray) -> np.ndarray:
        """From the end of each row, [2, layers, batch, size]."""
        layers, size = self.lstm_shape
        memory = states[:, -2 * layers * size :].reshape(-1, 2, layers, size)
        return np.ascontiguousarray(memory.transpose(1, 2, 0, 3))

    def count_durations(self, logits: int) -> int:
        tokens = self.tokens.tokens
        listed = tokens.index("<blk>") if "<blk>" in tokens else len(tokens)
        count = logits - self.encoder.session.file.count("vocab_size", listed) - 1
        return count if self.may_be_tdt() and count in _DURATION_COUNTS else 0

    def may_be_tdt(self) -> bool:
        """NeMo's own export has no metadata."""
        return "tdt" in self.encoder.session.metadata.get("url", "tdt")


class NemoSteps(LstmSteps):
    """A state is the predictor's output, and then the LSTM's states."""

    num_inputs = (4, 2)

    @cached_property
    def _predicted_shape(self) -> tuple[int, ...]:
        """For a batch of one."""
        return self._run_predictor(self.no_memory(), np.zeros(1, np.int32))[0].shape

    def _run_predictor(self, states: np.ndarray, tokens: np.ndarray) -> list[np.ndarray]:
        return self.networks[0].call(tokens[:, None], np.ones(len(tokens), np.int32), *self.lstm_inputs(states))

    def first_state(self) -> np.ndarray:
        return self.predict(self.no_memory(), np.array([self.tokens.blank], np.int32))

    def predict(self, states: np.ndarray, tokens: np.ndarray) -> np.ndarray:
        output, *_, hidden, cell = self._run_predictor(states, tokens)
        return np.concatenate([as_rows(output, len(states)), *hidden, *cell], axis=1, dtype=np.float32)

    def join(self, frame: np.ndarray, states: np.ndarray) -> np.ndarray:
        """The one frame is projected once, and added to every row."""
        predicted = states[:, : math.prod(self._predicted_shape)].reshape(-1, *self._predicted_shape[1:])
        outputs = self.networks[1].call(frame[None, :, None], predicted)
        return as_rows(outputs[0], len(states))

    def max_symbols(self, is_tdt: bool) -> int:
        """A converted model states its checkpoint's."""
        return self.encoder.session.file.count("max_symbols", 5 if is_tdt else 10)


NEMO = Layout(NemoEncoder, NemoSteps)
