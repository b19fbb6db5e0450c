"""The row of graphs that another toolkit built. Of their model only the number of score columns is known."""

from lvwfst.acoustic.family import ModelFamily, Preset

IMPORTED = ModelFamily(
    name="imported",
    loader=None,
    weights={"acoustic_scale": 1.0, "word_penalty": 0.0, "unknown_penalty": 0.0},
    presets={"fast": Preset(13, 2000), "default": Preset(20, 7000), "accurate": Preset(30, 20_000)},
)
