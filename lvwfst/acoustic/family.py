"""What lvwfst needs to know of a kind of acoustic model. catalog.py has the table of them."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Literal, get_args

from lvwfst.acoustic.model import AcousticModel
from lvwfst.acoustic.weights import Weights
from lvwfst.base.problems import StrPath

PresetName = Literal["fast", "default", "accurate"]
PRESETS: tuple[PresetName, ...] = get_args(PresetName)


@dataclass(frozen=True)
class Preset:
    """Values for the decoder's options of these names. recipes/benchmarks/presets.py draws their curves."""

    beam: float
    max_active: int
    phone_lookahead: int = 0
    gaussian_beam: float = math.inf
    interpolation_beam: float = math.inf


@dataclass(frozen=True)
class HotwordDefaults:
    """A weight is what each phone or letter of a hotword earns. docs/how-to-names.md has the figures behind these."""

    weight: float = 1.0  # In a list of 100 phrases
    share_without_lm: float = 1.0  # With no LM, a rare word has less to make up for.
    head_start: float = 0.0  # How much wider the beam is for a path inside a hotword
    # The hotwords that an LM lacks share a unigram of this cost. That makes each likelier than the rare words that the
    # weight is meant for, so they earn only a share of it.
    new_words_cost: float = 4.0
    new_words_share: float = 0.33

    def share_for_added(self, count: int) -> float:
        """Of the weight, for a list with this many words that were added to the LM, which are no rare ones either.

        On dev, the whole weight was best for 55 of them, and about half of it for 1,000.
        """
        return min((100 / max(count, 1)) ** 0.3, 1)

    def weight_for(self, size: int, has_lm: bool) -> float:
        """The more phrases there are, the less likely each is to be said, and the more of them sound like speech.

        The curve follows the best weights on dev: a quarter more for a few phrases, and 0.6 as much for 2,000.
        """
        weight = self.weight * (150 / (size + 50)) ** 0.2
        return weight if has_lm else weight * self.share_without_lm


@dataclass(frozen=True)
class BeamShares:
    """The other beams as shares of the main one, so that a wider beam loosens all pruning and inf is exact."""

    phone_beam: float = 1.0
    word_beam: float = 1.0
    entry_beam: float = 1.0
    history_beam: float = 0.15
    backoff_beam: float = 0.07  # The history beam where the network has the whole LM, and histories differ less
    lattice_beam: float = 0.5
    heap_beam: float = math.inf
    blank_beam: float = math.inf


@dataclass(frozen=True)
class Allowance:
    """How much more than a loop of all phones a grammar's sentence may cost. docs/how-to-commands.md has figures."""

    base: float = 0.0
    per_second: float = 0.0  # Of its words


@dataclass(frozen=True)
class ModelLoader:
    description: str  # What a user gives, for the error that lists them all
    recognizes: Callable[[StrPath], bool]
    load: Callable[[StrPath], AcousticModel]  # The model gives its own units and pauses.
    # If its models have revisions and languages: the name that `load` takes for those
    variant: Callable[[StrPath, str | None, str | None], str] | None = None


@dataclass(frozen=True)
class ModelFamily:
    name: str  # Graphs store it.
    loader: ModelLoader | None  # None if only its graphs can be read
    weights: Weights  # Of a new graph. The unknown penalty counts only where words can be unknown.
    presets: Mapping[str, Preset]  # One for each of PRESETS, from the narrowest to the widest
    beam_shares: BeamShares = BeamShares()
    hotwords: HotwordDefaults = HotwordDefaults()
    allowance: Allowance = Allowance()
    # If its models differ in frame rate: the frames that the presets count. Longer ones get fewer of look-ahead.
    preset_frame_shift: float | None = None
    # Whether its units are letters or word pieces, which need no lexicon. Otherwise they are phones.
    spells_words: bool = False
    reads_features: bool = False  # Whether a matrix that is not its scores may be its features
