"""The row of Kaldi models, and of the graphs that Kaldi built. Its beams were tuned on LibriSpeech with a GMM."""

from pathlib import Path

from lvwfst.acoustic.family import Allowance, BeamShares, HotwordDefaults, ModelFamily, ModelLoader, Preset
from lvwfst.acoustic.kaldi.folder import ModelFolder
from lvwfst.acoustic.model import AcousticModel
from lvwfst.base.problems import StrPath


def _load(model: StrPath) -> AcousticModel:
    from lvwfst.acoustic.kaldi.model import KaldiModel

    path = Path(model).absolute()
    return KaldiModel(str(path), ModelFolder.at(path) or ModelFolder(path))


KALDI = ModelFamily(
    name="kaldi",
    loader=ModelLoader("a Kaldi model folder with final.mdl", lambda model: bool(ModelFolder.at(model)), _load),
    # With no penalty, a path costs what it does in Kaldi.
    weights={"acoustic_scale": 0.1, "word_penalty": 0.0, "unknown_penalty": 3.0},
    presets={
        "fast": Preset(12, 2000, phone_lookahead=8),
        "default": Preset(15, 5000, phone_lookahead=8),
        "accurate": Preset(18, 20_000, phone_lookahead=8),
    },
    beam_shares=BeamShares(phone_beam=0.85, word_beam=0.75, entry_beam=0.85, lattice_beam=0.4, heap_beam=0.7),
    hotwords=HotwordDefaults(1.6),
    allowance=Allowance(base=-2, per_second=15),
    preset_frame_shift=0.01,
    reads_features=True,
)
