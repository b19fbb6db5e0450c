"""The rows of neural models. They were tuned on LibriSpeech, with wav2vec2-base-960h, Parakeet and whisper-base."""

import numpy as np

from lvwfst.acoustic.family import Allowance, BeamShares, HotwordDefaults, ModelFamily, ModelLoader, Preset, Spelling
from lvwfst.acoustic.model import AcousticModel
from lvwfst.acoustic.neural.files import ModelFiles, ModelName
from lvwfst.acoustic.neural.generative import GENERATIVE_HOTWORDS, GenerativeModel, generative_weights, is_generative
from lvwfst.acoustic.neural.weights import USUAL_WEIGHTS, ctc_weights, transducer_weights
from lvwfst.acoustic.weights import Weights
from lvwfst.base.problems import Error, StrPath, option

_PADDING_ROWS = 256  # Are looked at together
_FEW_TOKENS = 8


def _load(model: StrPath) -> AcousticModel:
    """Of a model that comes in both forms, the checkpoint is run if torch is installed."""
    from lvwfst.acoustic.neural import checkpoint
    from lvwfst.acoustic.neural.onnx.loading import load_onnx

    files = ModelFiles(ModelName.of(model))
    if is_generative(files):
        return GenerativeModel(files)
    has_onnx = any(name.endswith(".onnx") for name in files.names)
    if not files.network and (not has_onnx or checkpoint.is_runnable(files)):
        return checkpoint.load_checkpoint(files)
    try:
        return load_onnx(files)
    except ImportError:
        raise Error(
            f"{files.name}: an ONNX model needs the `onnx` extra. Run `pip install '.[onnx]'` in lvwfst's folder."
        ) from None


def _without_first_padding(matrix: np.ndarray) -> np.ndarray:
    # Two cells settle it for nearly every matrix.
    while len(matrix) and matrix[0, 0] == matrix[0, 1]:
        rows = matrix[:_PADDING_ROWS]
        is_padding = (rows == rows[:, :1]).all(axis=1)
        if not is_padding.all():
            return matrix[is_padding.argmin() :]
        matrix = matrix[len(rows) :]
    return matrix


class _NeuralFamily(ModelFamily):
    def without_padding(self, scores: np.ndarray) -> np.ndarray:
        """A batch is padded with one value, such as 0, −100 or −inf. No network gives a frame all of one value."""
        return _without_first_padding(_without_first_padding(scores[::-1])[::-1])


class _CtcFamily(_NeuralFamily):
    def default_weights(self, model: AcousticModel | None, spelling: Spelling | None) -> Weights:
        return ctc_weights(spelling) if spelling else self.weights.copy()

    def advice_on_columns(self, found: int, wanted: int) -> str:
        advice = super().advice_on_columns(found, wanted)
        if found == wanted + 1:
            advice += f" If its blank comes after all its tokens, compile with {option('blank', wanted)}."
        if 0 < found - wanted <= _FEW_TOKENS:
            advice += " If it has an added_tokens.json, compile with that beside its vocab.json."
        return advice


class _TransducerFamily(_NeuralFamily):
    def default_weights(self, model: AcousticModel | None, spelling: Spelling | None) -> Weights:
        return transducer_weights(spelling) if spelling else self.weights.copy()

    def advice_on_columns(self, found: int, wanted: int) -> str:
        return "Give the output of the transducer's encoder for one utterance, as `model.score` does."


class _GenerativeFamily(ModelFamily):
    def default_weights(self, model: AcousticModel | None, spelling: Spelling | None) -> Weights:
        return generative_weights(spelling) if spelling else self.weights.copy()


# Only a model's files tell which of these it is.
NEURAL_LOADER = ModelLoader(
    "the folder, .onnx file or Hugging Face name of a CTC model or a transducer, such as facebook/wav2vec2-base-960h",
    recognizes=ModelName.names_a_model,
    load=_load,
)
CTC = _CtcFamily(
    name="ctc",
    loader=NEURAL_LOADER,
    weights=USUAL_WEIGHTS,
    presets={
        "fast": Preset(12, 50, phone_lookahead=1),
        "default": Preset(18, 100, phone_lookahead=1),
        "accurate": Preset(36, 5000, phone_lookahead=1),
    },
    beam_shares=BeamShares(history_beam=0.2, backoff_beam=0.2, lattice_beam=0.6, heap_beam=0.7, blank_beam=0.6),
    hotwords=HotwordDefaults(1.5, nats=1.0, fall=0.32, whole_letters=10, head_start_nats=0.5),
    allowance=Allowance(base=10, loop_is_free=True),
    has_phones=False,
    pause_frames=0,
    searches_in_sections=False,
)
TRANSDUCER = _TransducerFamily(
    name="transducer",
    loader=NEURAL_LOADER,
    weights=USUAL_WEIGHTS,
    beam_shares=BeamShares(lattice_beam=1),
    hotwords=HotwordDefaults(0.7, nats=1.2, fall=0.14, whole_letters=10, head_start_nats=0.5),
    allowance=Allowance(base=5, per_second=24, loop_is_free=True, in_nats=True),
    has_phones=False,
    always_folds=True,
    pause_frames=0,
    searches_in_sections=False,
)
GENERATIVE = _GenerativeFamily(
    name=GenerativeModel.family,
    loader=NEURAL_LOADER,
    weights=USUAL_WEIGHTS,
    hotwords=GENERATIVE_HOTWORDS,
    can_reject=False,
    has_phones=False,
    always_folds=True,
    pause_frames=0,
    searches_in_sections=False,
)
