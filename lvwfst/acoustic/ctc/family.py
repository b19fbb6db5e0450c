"""The row of CTC models. Its figures were tuned on LibriSpeech with wav2vec2-base-960h."""

import os
from dataclasses import replace
from pathlib import Path

from lvwfst.acoustic.ctc.files import ModelFiles, ModelName, local_names
from lvwfst.acoustic.ctc.fusion import UNKNOWN_PENALTY
from lvwfst.acoustic.family import Allowance, BeamShares, HotwordDefaults, ModelFamily, ModelLoader, Preset
from lvwfst.acoustic.model import AcousticModel
from lvwfst.acoustic.weights import Weights
from lvwfst.base.problems import StrPath

# Of scores that come without their model
FRAME_SHIFT = 0.02
# Where the LM finds the edges of words, a penalty would favour one long unknown word over several known ones.
WORD_PENALTY_WITHOUT_SPACES = -1.0
# With no way to spell what the LM lacks, the LM can be trusted more.
CLOSED_VOCABULARY_WEIGHTS = Weights(acoustic_scale=1.75, word_penalty=3.5, unknown_penalty=0.0)
# The small penalty settles ties, so that words are parted only where the tokens part them.
WEIGHTS_WITHOUT_LM = Weights(acoustic_scale=2.5, word_penalty=0.001, unknown_penalty=0.0)


def _recognizes(model: StrPath) -> bool:
    name = ModelName.of(model)
    if os.path.isdir(name.place):
        return any(one == "config.json" or one.endswith(".onnx") for one in local_names(Path(name.place)))
    return (isinstance(model, str) and name.is_on_hub) or (name.place.endswith(".onnx") and os.path.isfile(name.place))


def _load(model: StrPath) -> AcousticModel:
    """Of a model that comes in both forms, the checkpoint is run if torch is installed."""
    from lvwfst.acoustic.ctc import neural
    from lvwfst.acoustic.ctc.onnx.model import OnnxModel

    files = ModelFiles(ModelName.of(model))
    has_checkpoint = any(name.endswith((".safetensors", "pytorch_model.bin")) for name in files.names)
    is_runnable = has_checkpoint and "config.json" in files.names and neural.is_installed()
    if files.network or (any(name.endswith(".onnx") for name in files.names) and not is_runnable):
        return OnnxModel(files)
    return neural.NeuralModel(files)


def _variant(model: StrPath, revision: str | None, language: str | None) -> str:
    name = ModelName.of(model)
    return str(replace(name, revision=revision or name.revision, language=language or name.language))


CTC = ModelFamily(
    name="ctc",
    loader=ModelLoader(
        "a CTC model's folder, .onnx file or Hugging Face name, such as facebook/wav2vec2-base-960h",
        _recognizes,
        _load,
        _variant,
    ),
    weights={"acoustic_scale": 2.5, "word_penalty": 2.5, "unknown_penalty": UNKNOWN_PENALTY},
    presets={
        "fast": Preset(12, 50, phone_lookahead=1),
        "default": Preset(18, 100, phone_lookahead=1),
        "accurate": Preset(36, 5000, phone_lookahead=1),
    },
    beam_shares=BeamShares(history_beam=0.2, backoff_beam=0.2, lattice_beam=0.6, heap_beam=0.7, blank_beam=0.6),
    hotwords=HotwordDefaults(4.0, share_without_lm=0.75, head_start=6),
    allowance=Allowance(base=10),
    spells_words=True,
)
