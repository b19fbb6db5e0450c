"""The row of graphs that another toolkit built. Of their model only the number of score columns is known."""

import numpy as np

from lvwfst.acoustic.family import ModelFamily, Preset
from lvwfst.acoustic.units import Hmms

IMPORTED = ModelFamily(
    name="imported",
    loader=None,
    weights={"acoustic_scale": 1.0, "word_penalty": 0.0, "unknown_penalty": 0.0},
    presets={"fast": Preset(13, 2000), "default": Preset(20, 7000), "accurate": Preset(30, 20_000)},
)


def frame_hmms(columns: int) -> Hmms:
    """One state with no self-loop for each column, as the graph has its own loops."""
    return Hmms(
        columns=np.arange(columns, dtype=np.int32)[:, None],
        topologies=np.zeros(columns, np.int32),
        transitions=np.array([[[np.inf, 0]]], np.float32),
        marks=np.zeros(columns, np.uint8),
        phones=np.ones(columns, np.int32),
        phone_columns=np.zeros((1, 1), np.int32),
        num_columns=columns,
    )
