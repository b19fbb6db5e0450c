"""What lvwfst needs to know of a kind of acoustic model. catalog.py has the table of them."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Literal, get_args

import numpy as np

from lvwfst.acoustic.model import AcousticModel
from lvwfst.acoustic.weights import Weights
from lvwfst.base.problems import StrPath

PresetName = Literal["fast", "default", "accurate"]
PRESETS: tuple[PresetName, ...] = get_args(PresetName)
# Of scores that come without their model
USUAL_FRAME_SHIFT = 0.02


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

    # In a list of 100 phrases it has two parts. One makes up for the LM, and one outweighs so many nats of the sound.
    weight: float = 1.0
    nats: float = 0.0
    fall: float = 0.2  # The power of a list's size by which it falls
    # The later letters of a long phrase earn less, or its first words would buy a last one that was not said.
    whole_letters: float = math.inf
    later_share: float = 0.3
    head_start_nats: float = 0.0  # How much wider the beam is for a path inside a hotword
    # The hotwords that an LM lacks share a unigram of this cost. That makes each likelier than the rare words that the
    # weight is meant for, so they earn only a share of it.
    new_words_cost: float = 4.0
    new_words_share: float = 0.33

    def share_for_added(self, count: int) -> float:
        """Of the weight, for a list with this many words that were added to the LM, which are no rare ones either.

        On dev, the whole weight was best for 55 of them, and about half of it for 1,000.
        """
        return min((100 / max(count, 1)) ** 0.3, 1)

    def weight_for(self, size: int, has_lm: bool, acoustic_scale: float) -> float:
        """The more phrases there are, the less likely each is to be said, and the more of them sound like speech.

        The curve follows the best weights on dev, which for a few phrases are a quarter more.
        """
        weight = self.weight * has_lm + self.nats * acoustic_scale
        return weight * min((150 / (size + 50)) ** self.fall, 1.25)

    def letters_that_earn(self, letters: np.ndarray) -> np.ndarray:
        """Of phrases that have so many."""
        return letters - (1 - self.later_share) * np.maximum(letters - self.whole_letters, 0)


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
    loop_is_free: bool = False  # Whether the loop pays no penalties, so that the allowance makes up for them
    in_nats: bool = False  # Whether the first two follow the acoustic scale

    def of(self, seconds: float, penalties: float, acoustic_scale: float) -> float:
        unit = acoustic_scale if self.in_nats else 1
        return unit * (self.base + self.per_second * seconds) + (penalties if self.loop_is_free else 0)


@dataclass(frozen=True)
class Spelling:
    """What the weights of a graph follow, where its words are spelled in the model's tokens."""

    has_language: bool
    in_pieces: bool  # Whether the model's own tokens are, as opposed to single letters
    is_closed: bool  # Whether only the language's words can be written
    lm_finds_word_edges: bool  # Whether the tokens may not show them
    entropy: float | None  # Of an n-gram LM, in nats a letter
    lm_reads_tokens: bool = False  # Whether that LM is over letters or pieces, and not words
    is_folded: bool = False  # Whether the graph is over the letters of folded text, and not over those tokens


@dataclass(frozen=True)
class ModelLoader:
    description: str  # What a user gives, for the error that lists them all
    recognizes: Callable[[StrPath], bool]
    load: Callable[[StrPath], AcousticModel]  # The model gives its own units and pauses.


@dataclass(frozen=True)
class ModelFamily:
    """A kind of model, which answers for what differs between kinds. The defaults suit HMMs of phones."""

    name: str  # Graphs store it.
    loader: ModelLoader | None  # None if only its graphs can be read
    weights: Weights  # Of a new graph. The unknown penalty counts only where words can be unknown.
    # One for each of PRESETS, from the narrowest to the widest. The search of a folded graph has its own.
    presets: Mapping[str, Preset] = field(default_factory=dict)
    beam_shares: BeamShares = BeamShares()
    hotwords: HotwordDefaults = HotwordDefaults()
    allowance: Allowance = Allowance()
    # If its models differ in frame rate: the frames that the presets count. Longer ones get fewer of look-ahead.
    preset_frame_shift: float | None = None
    has_phones: bool = True  # Which have contexts. Otherwise its units are tokens.
    # Whether its graphs are all folded, as its frames do not score its tokens. Otherwise `compile_graph` chooses.
    always_folds: bool = False
    can_reject: bool = True  # Speech outside a grammar, which takes a second search
    reads_features: bool = False  # Whether a matrix that is not its scores may be its features
    # How many frames of a gap of digital silence are searched: enough to get into the pause, despite the look-ahead
    pause_frames: int = 10
    searches_in_sections: bool = True  # Whether its search is slow enough to repay sharing a recording among threads

    def default_weights(self, model: AcousticModel | None, spelling: Spelling | None) -> Weights:
        """Those of a new graph. It has a `spelling` only if its words are spelled in tokens."""
        weights = self.weights.copy()
        if model and model.usual_scale:
            weights["acoustic_scale"] = model.usual_scale
        return weights

    def without_padding(self, scores: np.ndarray) -> np.ndarray:
        """One utterance's scores, [frames, columns], less any frames that only filled up its batch."""
        return scores

    def advice_on_columns(self, found: int, wanted: int) -> str:
        """What to do about scores of the wrong width."""
        return "Give one utterance, scored by the model that the graph is for."
