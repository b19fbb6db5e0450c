"""The row of CTC models. Its figures were tuned on LibriSpeech with wav2vec2-base-960h."""

import os
import re
from pathlib import Path

from lvwfst.acoustic.ctc.neural import NeuralModel
from lvwfst.acoustic.family import BeamShares, ModelFamily, ModelLoader, Preset
from lvwfst.problems import StrPath

# Of scores that come without their model
FRAME_SHIFT = 0.02
_HUB_NAME = re.compile(r"\w[\w.-]*/\w[\w.-]*")


def _is_folder(model: StrPath) -> bool:
    return os.path.exists(Path(model, "config.json"))


def _recognizes(model: StrPath) -> bool:
    is_hub_name = isinstance(model, str) and bool(_HUB_NAME.fullmatch(model))
    return _is_folder(model) or (is_hub_name and not os.path.exists(Path(model).parent))


def _load(model: StrPath) -> NeuralModel:
    return NeuralModel(str(Path(model).resolve()) if _is_folder(model) else str(model))


CTC = ModelFamily(
    name=NeuralModel.family,
    loader=ModelLoader("a Hugging Face name such as facebook/wav2vec2-base-960h", _recognizes, _load),
    weights={"acoustic_scale": 2.5, "word_penalty": -1.0, "unknown_penalty": 4.0},
    presets={
        "fast": Preset(16, 100, phone_lookahead=1, hotword_weight=1.2),
        "default": Preset(24, 500, phone_lookahead=1, hotword_weight=1.2),
        "accurate": Preset(36, 5000, phone_lookahead=1, hotword_weight=1.2),
    },
    beam_shares=BeamShares(history_beam=0.2, lattice_beam=0.6, heap_beam=0.7, blank_beam=0.6),
    spells_words=True,
)
