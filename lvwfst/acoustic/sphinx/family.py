"""The row of Sphinx models. Its figures were tuned on LibriSpeech with en-us."""

import os
from pathlib import Path

from lvwfst.acoustic.family import Allowance, BeamShares, HotwordDefaults, ModelFamily, ModelLoader, Preset
from lvwfst.acoustic.model import Scoring
from lvwfst.acoustic.sphinx.model import SphinxModel
from lvwfst.base.built_in import BUILT_IN, is_built_in
from lvwfst.base.problems import StrPath


def _recognizes(model: StrPath) -> bool:
    return is_built_in(model) or os.path.exists(Path(model, "mdef"))


SPHINX = ModelFamily(
    name=SphinxModel.family,
    loader=ModelLoader(f"{BUILT_IN}, a Sphinx model folder with an mdef file", _recognizes, SphinxModel),
    weights={"acoustic_scale": 0.14, "word_penalty": 1.5, "unknown_penalty": 3.0},
    presets={
        "fast": Preset(12, 2000, phone_lookahead=8, gaussian_beam=2.5, interpolation_beam=4),
        "default": Preset(14, 2500, phone_lookahead=8, gaussian_beam=Scoring.gaussian_beam),
        "accurate": Preset(18, 15_000, phone_lookahead=8, gaussian_beam=5),
    },
    beam_shares=BeamShares(phone_beam=0.8, word_beam=0.75, lattice_beam=0.3125, heap_beam=0.7),
    hotwords=HotwordDefaults(1.6),
    allowance=Allowance(base=-3, per_second=18),
)
