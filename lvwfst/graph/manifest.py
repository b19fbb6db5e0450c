"""What a graph says of itself beside its arrays, and how that is written as JSON."""

import os
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields, replace
from pathlib import Path
from typing import Any, TypeVar, cast, get_args

from lvwfst.acoustic.catalog import FAMILY_OF_TOKENS, gaussians_digest
from lvwfst.acoustic.family import USUAL_FRAME_SHIFT
from lvwfst.acoustic.hmm.units import Units
from lvwfst.acoustic.model import AcousticModel
from lvwfst.acoustic.weights import WEIGHTS, Weights
from lvwfst.base.problems import Error, StrPath
from lvwfst.graph.parts import Stage
from lvwfst.tokens.schemes.catalog import SCHEMES, stored_scheme
from lvwfst.tokens.schemes.folded import FoldedBytes
from lvwfst.tokens.word_edges import WordEdges

Record = TypeVar("Record")


def _from_json(kind: type[Record], stored: Mapping[str, Any]) -> Record:
    """Makes a dataclass, and gives each value the type of its field. Only one that may be None may be absent."""
    values = {}
    for one in fields(kind):  # type: ignore[arg-type]
        own_type, *or_none = get_args(one.type) or [cast(Any, one.type)]
        values[one.name] = None if or_none and stored.get(one.name) is None else own_type(stored[one.name])
    return kind(**values)


def _to_json(record: Any, always: tuple[str, ...] = ()) -> dict[str, Any]:
    return {name: value for name, value in asdict(record).items() if value is not None or name in always}


def _way_to(path: Path, folder: StrPath) -> str:
    """The relative path that leaves `folder` by the fewest steps. It keeps those links in `path` that it can."""
    start = os.path.realpath(folder)
    # A link to a file is never followed, as the file's neighbours lie beside the link.
    heads = [*reversed(path.parents), *([path] if os.path.isdir(path) else [])]
    spellings = [Path(os.path.realpath(head), path.relative_to(head)) for head in heads]
    ways = [Path(os.path.relpath(one, start)) for one in spellings if ".." not in one.parts]
    way = min(ways, key=lambda one: one.parts.count(".."))
    # The leading dot tells it from a name on the hub.
    return str(way) if way.parts[:1] == ("..",) else f"./{way}"


# An utterance is rejected whole, unless its grammar loops and so may hold many sentences.
WHOLE = "utterances"
BY_STRETCH = "stretches"


@dataclass(frozen=True)
class ModelIdentity:
    """The acoustic model that a graph was compiled for."""

    family: str  # A key of FAMILIES
    # What `load_model` takes; None for a graph that decodes only scores. A path is absolute, and stored as relative.
    name: str | None
    frame_shift: float  # Seconds
    fingerprint: str | None
    features: str | None = None  # The text of a Kaldi model's mfcc.conf, which lies outside its folder
    gaussians: str | None = None  # With `features`: a digest of the final.mdl that they are known to suit
    overridden_shift: float | None = None  # The model's own, where the user chose `frame_shift`

    @classmethod
    def of(cls, model: AcousticModel, chosen_shift: float | None) -> "ModelIdentity":
        try:
            own_shift = model.frame_shift
        except Error:  # A chain model's tree may not show its frame rate.
            if chosen_shift is None:
                raise
            own_shift = float(chosen_shift)
        features = model.feature_config.text if model.feature_config else None
        return cls(model.family, model.name, own_shift, model.fingerprint, features).with_chosen_shift(chosen_shift)

    @classmethod
    def of_tokens(cls, chosen_shift: float | None) -> "ModelIdentity":
        """For a list of tokens that comes without its model."""
        return cls(FAMILY_OF_TOKENS.name, None, float(chosen_shift or USUAL_FRAME_SHIFT), None)

    @classmethod
    def from_json(cls, stored: Mapping[str, Any], family: str, folder: StrPath) -> "ModelIdentity":
        """`folder` holds the JSON. Formats 1 and 2 stored absolute paths, which stay as they are."""
        model = _from_json(cls, {**stored, "family": family})
        if model.name and model.name.partition("/")[0] in (".", ".."):
            return replace(model, name=os.path.normpath(os.path.join(os.path.realpath(folder), model.name)))
        return model

    def to_json(self) -> dict[str, Any]:
        return _to_json(self, always=("name", "fingerprint"))

    def stored_in(self, folder: StrPath) -> "ModelIdentity":
        """With the model's path leading from `folder`, so that the two can move together."""
        if self.name is None or not os.path.isabs(self.name):
            return self
        return replace(self, name=_way_to(Path(self.name), folder))

    @property
    def own_shift(self) -> float:
        """The frame shift that the model had."""
        return self.overridden_shift or self.frame_shift

    def with_chosen_shift(self, seconds: float | None) -> "ModelIdentity":
        """With the user's frame shift, if there is one, in the place of the model's."""
        if seconds is None:
            return self
        return replace(self, frame_shift=float(seconds), overridden_shift=self.own_shift)

    def with_gaussians_noted(self) -> "ModelIdentity":
        """Notes which Gaussians read `features`. A model that takes their place may have been trained on others."""
        return replace(self, gaussians=gaussians_digest(self.name) if self.name and self.features is not None else None)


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
    # Of a neural model
    token_scheme: str | None = None
    fold: bool | None = None  # Whether the units are the bytes of folded text, and not the model's tokens
    fold_language: str | None = None  # In which that text is folded, and its numbers are read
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
    # Speech outside the language is "closed" out or "spelled". Up to format 2, a loop in the network "rejected" it.
    unknown_words: str | None = None
    rejection: str | None = None  # What the decoder rejects if it does not fit the grammar: WHOLE or BY_STRETCH
    has_wildcard: bool | None = None  # Whether its grammar has <GARBAGE>
    slots: list[str] | None = None
    g2p: str | None = None  # None stands for the default.
    text_language: str | None = None  # As it was given
    # For another toolkit's graph: its file, and whether its model may have more columns than it shows
    imported: str | None = None
    columns_unknown: bool | None = None

    def __post_init__(self) -> None:
        if not all(isinstance(name, str) for name in self.slots or ()):
            raise ValueError("its slots have no names")
        if not (self.token_scheme is None or self.token_scheme in SCHEMES):
            raise ValueError("its token scheme is unknown, or needs a newer lvwfst")


def word_edges_of(units: Units, recipe: Provenance) -> WordEdges:
    scheme = FoldedBytes() if recipe.fold else stored_scheme(recipe.token_scheme, units.names, units.hmms.blank)
    return WordEdges(scheme, bool(recipe.unmarked_starts))


@dataclass(frozen=True)
class Manifest:
    model: ModelIdentity
    defaults: Weights
    recipe: Provenance
    stages: tuple[Stage, ...]
    # The plain numbers among the parts' fields, under "part.field"
    values: Mapping[str, int] = field(default_factory=dict)

    @classmethod
    def from_json(cls, stored: Mapping[str, Any], folder: StrPath) -> "Manifest":
        """`folder` is the graph's. Damage raises one of Python's own errors, which `GraphData` reports."""
        recipe = _from_json(Provenance, stored["recipe"])
        family = stored["model"].get("family") or _family_before_it_was_stored(recipe, stored["values"])
        model = ModelIdentity.from_json(stored["model"], family, folder)
        names = [name for name in WEIGHTS if name in Weights.__required_keys__ or name in stored["defaults"]]
        weights = cast(Weights, {name: float(stored["defaults"][name]) for name in names})
        stages = tuple(_from_json(Stage, stage) for stage in stored["stages"])
        return cls(model, weights, recipe, stages, dict(stored["values"]))

    def to_json(self) -> dict[str, Any]:
        return {
            "model": self.model.to_json(),
            "defaults": dict(self.defaults),
            "recipe": _to_json(self.recipe),
            "stages": [{"name": stage.name, "states": stage.states, "arcs": stage.arcs} for stage in self.stages],
            "values": dict(self.values),
        }


def _family_before_it_was_stored(recipe: Provenance, values: Mapping[str, int]) -> str:
    """The first release named no family, and had just these three."""
    return "imported" if recipe.imported else "sphinx" if values["hmms.blank"] == -1 else "ctc"
