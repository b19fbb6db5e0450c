"""What lvwfst needs to know of a kind of acoustic model. catalog.py has the table of them."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Literal, TypedDict, get_args

from lvwfst.acoustic.model import AcousticModel
from lvwfst.problems import StrPath

PresetName = Literal["fast", "default", "accurate"]
PRESETS: tuple[PresetName, ...] = get_args(PresetName)


class Weights(TypedDict):
    """How the acoustic model is weighed against the language."""

    acoustic_scale: float
    word_penalty: float
    unknown_penalty: float


WEIGHTS = tuple(Weights.__annotations__)


@dataclass(frozen=True)
class Preset:
    """Values for the decoder's options of these names. docs/performance.md has the curves that they come from."""

    beam: float
    max_active: int
    phone_lookahead: int = 0
    gaussian_beam: float = math.inf
    hotword_weight: float = 1.0


@dataclass(frozen=True)
class BeamShares:
    """The other beams as shares of the main one, so that a wider beam loosens all pruning and inf is exact."""

    phone_beam: float = 1.0
    word_beam: float = 1.0
    entry_beam: float = 1.0
    history_beam: float = 0.15
    lattice_beam: float = 0.5
    heap_beam: float = math.inf
    blank_beam: float = math.inf


@dataclass(frozen=True)
class ModelLoader:
    description: str  # What a user gives, for the error that lists them all
    recognizes: Callable[[StrPath], bool]
    load: Callable[[StrPath], AcousticModel]  # The model gives its own units and pauses.


@dataclass(frozen=True)
class ModelFamily:
    name: str  # Graphs store it.
    loader: ModelLoader | None  # None if only its graphs can be read
    weights: Weights  # Of a new graph. The unknown penalty counts only where words can be unknown.
    presets: Mapping[str, Preset]  # One for each of PRESETS, from the narrowest to the widest
    beam_shares: BeamShares = BeamShares()
    # If its models differ in frame rate: the frames that the presets count. Longer ones get fewer of look-ahead.
    preset_frame_shift: float | None = None
    # Whether its units are letters or word pieces, which need no lexicon. Otherwise they are phones.
    spells_words: bool = False
    reads_features: bool = False  # Whether a matrix that is not its scores may be its features
