"""What a graph says of itself beside its arrays, and how that is written as JSON."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields
from typing import Any

from lvwfst.acoustic.ctc.schemes.catalog import SCHEMES, scheme_of
from lvwfst.acoustic.ctc.word_edges import WordEdges
from lvwfst.acoustic.units import Units
from lvwfst.acoustic.weights import Weights
from lvwfst.graph.parts import Stage


@dataclass(frozen=True)
class ModelIdentity:
    family: str  # A key of FAMILIES
    name: str | None  # What `load_model` takes; None for a graph that decodes only scores
    frame_shift: float  # Seconds
    fingerprint: str | None
    features: str | None = None  # The text of a Kaldi model's mfcc.conf, which lies outside its folder

    def to_json(self) -> dict[str, Any]:
        return {name: value for name, value in asdict(self).items() if value is not None or name != "features"}


@dataclass(frozen=True)
class Provenance:
    """How a graph was built. A field is None where it does not apply."""

    # The names of the input files
    lang: str | None = None
    lexicon: str | None = None
    lm: str | None = None
    grammar: str | None = None
    add_words: str | None = None
    ngrams: int | None = None
    static_ngrams: int | None = None  # How many of them the network holds, where the search applies the whole LM
    spelled: bool | None = None  # Whether pronunciations are spellings, which any other word can be given too
    # Of a CTC model
    token_scheme: str | None = None
    unmarked_starts: bool | None = None  # As in `WordEdges`
    second_blank: int | None = None  # A column that counts as the blank too
    spare_columns: int | None = None  # How many more its scores may have, of special tokens
    # The options of `compile_graph`
    engine: str | None = None
    push: str | None = None
    skip: list[str] | None = None
    layout: str | None = None
    context: str | None = None
    static: bool | None = None
    backoff: str | None = None  # Of an n-gram LM in a static network: "exact", or "epsilon" as in older graphs
    transition_scale: float | None = None
    self_loop_scale: float | None = None
    unknown_words: str | None = None  # Speech outside the language is "closed" out, "spelled" or "rejected".
    has_wildcard: bool | None = None  # Whether its grammar has <GARBAGE>
    slots: list[str] | None = None
    g2p: str | None = None  # None stands for the default.
    text_language: str | None = None  # As it was given
    # For another toolkit's graph: its file, and whether its model may have more columns than it shows
    imported: str | None = None
    columns_unknown: bool | None = None

    def __post_init__(self) -> None:
        for name in ("static_ngrams", "second_blank", "spare_columns"):
            if not ((value := getattr(self, name)) is None or (isinstance(value, int) and 0 <= value < 2**63)):
                raise ValueError(f"its {name} is no count")
        if not isinstance(self.slots or [], list) or not all(isinstance(name, str) for name in self.slots or ()):
            raise ValueError("its slots have no names")
        if not isinstance(self.text_language, str | None):
            raise ValueError("its language is no code")
        if not (self.token_scheme is None or self.token_scheme in SCHEMES):
            raise ValueError("its token scheme is unknown, or needs a newer lvwfst")

    def to_json(self) -> dict[str, Any]:
        return {name: value for name, value in asdict(self).items() if value is not None}


def word_edges_of(units: Units, recipe: Provenance) -> WordEdges:
    return WordEdges(scheme_of(units, recipe.token_scheme), bool(recipe.unmarked_starts))


@dataclass(frozen=True)
class Manifest:
    model: ModelIdentity
    defaults: Weights
    recipe: Provenance
    stages: tuple[Stage, ...]
    # The plain numbers among the parts' fields, under "part.field"
    values: Mapping[str, int] = field(default_factory=dict)

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "Manifest":
        """Damage raises one of Python's own errors, which `GraphData` reports."""
        model, weights = stored["model"], stored["defaults"]
        recipe = Provenance(**{known.name: stored["recipe"].get(known.name) for known in fields(Provenance)})
        return cls(
            ModelIdentity(
                family=str(model.get("family") or _family_before_it_was_stored(recipe, stored["values"])),
                name=None if model["name"] is None else str(model["name"]),
                frame_shift=float(model["frame_shift"]),
                fingerprint=model["fingerprint"],
                features=None if model.get("features") is None else str(model["features"]),
            ),
            Weights(
                acoustic_scale=float(weights["acoustic_scale"]),
                word_penalty=float(weights["word_penalty"]),
                unknown_penalty=float(weights["unknown_penalty"]),
            ),
            recipe,
            tuple(Stage(str(stage["name"]), int(stage["states"]), int(stage["arcs"])) for stage in stored["stages"]),
            dict(stored["values"]),
        )

    def to_json(self) -> dict[str, Any]:
        return {
            "model": self.model.to_json(),
            "defaults": dict(self.defaults),
            "recipe": self.recipe.to_json(),
            "stages": [{"name": stage.name, "states": stage.states, "arcs": stage.arcs} for stage in self.stages],
            "values": dict(self.values),
        }


def _family_before_it_was_stored(recipe: Provenance, values: Mapping[str, int]) -> str:
    """The first release named no family, and had just these three."""
    return "imported" if recipe.imported else "sphinx" if values["hmms.blank"] == -1 else "ctc"
