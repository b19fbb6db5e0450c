"""NeMo's cache-aware streaming transducers, such as Nemotron, as sherpa-onnx exports them."""

import json
from typing import Any

import numpy as np

from lvwfst.acoustic.neural.chunks import Caches
from lvwfst.acoustic.neural.features import Filterbank
from lvwfst.acoustic.neural.onnx.nemo import Nemo
from lvwfst.acoustic.neural.onnx.nemo_transducer import NemoSteps
from lvwfst.acoustic.neural.onnx.streaming import StreamingEncoder
from lvwfst.acoustic.neural.onnx.transducer import Layout
from lvwfst.base.problems import Error, examples, option

_USUAL_AUTO_PROMPT = 101


class _Encoder(StreamingEncoder, Nemo):
    name = "streaming NeMo transducer"
    size_key = "window_size"
    shift_key = "chunk_shift"

    @property
    def has_languages(self) -> bool:
        return self.session.inputs[5:] == ["prompt_index"]

    def fits(self, tokens: list[str]) -> bool:
        return len(self.session.inputs) == 5 + self.has_languages and len(self.session.outputs) == 5

    def features(self) -> Filterbank:
        """As in sherpa-onnx they are never normalized, which would take the whole utterance."""
        return self.sherpas_filterbank(self.session.size_of_axis(1, 80), normalizes=False)

    def first_caches(self) -> Caches:
        """Those of attention and of the convolutions, and how much of the first is filled."""
        numbers = self.session.file.numbers
        shapes = [
            [1, *(int(numbers(f"cache_last_{kind}_dim{axis}")[0]) for axis in (1, 2, 3))]
            for kind in ("channel", "time")
        ]
        return [self.session.zeros(shape) for shape in [*shapes, [1]]]

    def _prompts(self) -> dict[str, int]:
        """By language, in lower case."""
        try:
            stated = json.loads(self.session.metadata.get("prompt_dictionary", "{}"))
            return {language.lower(): int(np.int32(number)) for language, number in stated.items()}
        except (ValueError, TypeError, AttributeError, OverflowError, RecursionError):
            raise Error(f"{self.session.name}: its prompt_dictionary is damaged. Export it again.") from None

    def prompt(self) -> list[Any]:
        """A multilingual model is told the language. "de" stands for the first of its kind, such as "de-DE"."""
        if not self.has_languages:
            return []
        if (language := self.files.name.language) is None:
            return [[self.session.file.count("auto_prompt_id", _USUAL_AUTO_PROMPT)]]
        prompts = self._prompts()
        named = sorted(one for one in prompts if language.lower() in (one, one.partition("-")[0]))
        if not named:
            raise Error(f"{option('language', language)}: this model has {examples(sorted(prompts), 200)}. Choose one.")
        return [[prompts[named[0]]]]

    def scores(self, outputs: list[np.ndarray], features: np.ndarray) -> np.ndarray:
        return outputs[0].T


STREAMING_NEMO = Layout(_Encoder, NemoSteps)
