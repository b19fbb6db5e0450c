"""icefall's streaming transducers: both versions of Zipformer, and the LSTM. Each cache's shape is in the file."""

from typing import Any

import numpy as np

from lvwfst.acoustic.neural.chunks import Caches
from lvwfst.acoustic.neural.features import Filterbank
from lvwfst.acoustic.neural.onnx.streaming import StreamingEncoder
from lvwfst.acoustic.neural.onnx.transducer import Layout
from lvwfst.acoustic.neural.onnx.zipformer import StatelessSteps


class _Encoder(StreamingEncoder):
    name = "streaming Zipformer transducer"
    size_key = "T"
    shift_key = "decode_chunk_len"

    def fits(self, tokens: list[str]) -> bool:
        """A few were trained on Whisper's features."""
        session = self.session
        gives_each_cache = len(session.inputs) == len(session.outputs) > 2
        return gives_each_cache and session.metadata.get("feature") != "whisper"

    def features(self) -> Filterbank:
        return Filterbank(self.session.size_of_axis(2, 80))

    def first_caches(self) -> Caches:
        """The one open axis of each is the batch's."""
        file = self.session.file
        return [self.session.zeros([size or 1 for size in file.shapes[name]]) for name in file.inputs[1:]]

    def inputs(self, features: np.ndarray) -> list[Any]:
        return [features]

    def scores(self, outputs: list[np.ndarray], features: np.ndarray) -> np.ndarray:
        return outputs[0]


STREAMING_ZIPFORMER = Layout(_Encoder, StatelessSteps)
