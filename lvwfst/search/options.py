"""The options of a search: their types, their help and their checks."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields
from difflib import get_close_matches
from numbers import Integral, Real
from typing import Any, Literal, TypedDict, get_args

from lvwfst.acoustic.family import PRESETS, PresetName
from lvwfst.base.problems import OptionError, option, require_choice

Lookahead = Literal["none", "unigram", "max-bigram", "bigram", "full"]
Simd = Literal["auto", "avx512", "avx2", "portable"]
LOOKAHEADS: tuple[str, ...] = get_args(Lookahead)
WEAK_LOOKAHEADS = LOOKAHEADS[:3]


def _option(
    default: Any, help: str, least: float = -math.inf, most: float = math.inf, choices: tuple[str, ...] = ()
) -> Any:
    return field(default=default, metadata={"help": help, "least": least, "most": most, "choices": choices})


def _beam(help: str) -> Any:
    return _option(math.inf, help, least=1e-3)


@dataclass(frozen=True)
class Options:
    """Beams are in the unit of path costs."""

    search: str = _option("static", "How the search space is organized.")  # A key of SEARCHES
    preset: str = _option("default", "Sets the beams that are not given.", choices=PRESETS)
    beam: float = _beam("How far behind the best a path may fall. The other beams follow it; inf is exact.")
    max_active: int = _option(0, "The most HMMs kept in a frame; 0 is no limit.", least=0)
    min_active: int = _option(0, "The fewest HMMs kept in a frame, whatever the beam. More in a small graph.", least=0)
    phone_beam: float = _beam("The beam for leaving a phone.")
    word_beam: float = _beam("The beam for leaving a word.")
    entry_beam: float = _beam("The beam for entering a phone, judged with the look-ahead.")
    history_beam: float = _beam("With exact back-off: the beam among the LM histories at one state.")
    retry_beam: float = _option(
        0.0, "If no sentence is complete at the end, searches again with this beam. Off if a beam is given.", least=0
    )
    phone_lookahead: int = _option(0, "How many frames are read before a phone is entered.", least=0, most=100)
    blank_beam: float = _beam("A CTC frame whose blank leads by this much is sure, and a run of those is one frame.")
    gaussian_beam: float = _beam("Leaves out the Gaussians this many nats below their codebook's best.")
    senone_beam: float = _beam("Scores context-dependent senones only for phones within this many nats of the best.")
    interpolation_beam: float = _option(
        math.inf, "In two frames of three, interpolates the phones this many nats below the best.", least=0
    )
    acoustic_scale: float = _option(1.0, "Multiplies acoustic costs.", least=1e-6, most=1e6)
    word_penalty: float = _option(0.0, "Added for each word.", least=-1e6, most=1e6)
    unknown_penalty: float = _option(0.0, "Added for each word outside the vocabulary.", least=-1e6)
    nbest: int = _option(0, "Also gives this many distinct sentences, best first.", least=0, most=100_000)
    confidence: bool = _option(False, "Gives each word its posterior probability.")
    lattices: bool = _option(False, "Keeps each utterance's lattice.")
    lattice_beam: float = _beam("How much worse than the best a path in the lattice may be.")
    hotword_weight: float = _option(
        1.0, "What each phone or token of a hotword earns. By default, less in a longer list.", least=0, most=1e3
    )
    lookahead: str = _option("full", "The LM look-ahead of the tree search.", choices=LOOKAHEADS)
    lookahead_depth: int = _option(0, "How many generations of the tree have look-ahead; 0 is all.", least=0)
    heap_beam: float = _option(
        math.inf, "The ε of the single-tree search: beyond it a node keeps only its best history.", least=0
    )
    simd: str = _option("auto", "Which kernels to run.", choices=get_args(Simd))

    @property
    def needs_lattice(self) -> bool:
        return self.lattices or self.confidence or self.nbest > 0


class PruningOptions(TypedDict, total=False):
    """The keywords that `Decoder`, `tune` and `compare` share."""

    preset: PresetName | None
    max_active: int | None
    min_active: int | None
    phone_beam: float | None
    word_beam: float | None
    entry_beam: float | None
    history_beam: float | None
    retry_beam: float | None
    phone_lookahead: int | None
    blank_beam: float | None
    gaussian_beam: float | None
    senone_beam: float | None
    interpolation_beam: float | None
    lookahead: Lookahead | None
    lookahead_depth: int | None
    heap_beam: float | None
    simd: Simd | None


class SearchOptions(PruningOptions, total=False):
    search: str | None
    beam: float | None


class WeightedOptions(PruningOptions, total=False):
    acoustic_scale: float | None
    word_penalty: float | None
    unknown_penalty: float | None


class DecoderOptions(SearchOptions, WeightedOptions, total=False):
    nbest: int | None
    confidence: bool | None
    lattices: bool | None
    lattice_beam: float | None
    hotword_weight: float | None


_FIELDS = {known.name: known for known in fields(Options)}
_DESCRIPTIONS = "\n".join(f"    {name}: {known.metadata['help']}" for name, known in _FIELDS.items())
DecoderOptions.__doc__ = f"""The options of a `Decoder`, as a typed dict. Beams are in the unit of path costs.

Args:
{_DESCRIPTIONS}

Example:
    >>> import lvwfst
    >>> from lvwfst import examples
    >>> options: lvwfst.DecoderOptions = {{"search": "tree", "preset": "fast"}}
    >>> lvwfst.Decoder(examples.graph(), **options)
    <lvwfst.Decoder: tree search, beam 12, over the graph>
"""


def _checked(name: str, value: Any) -> Any:
    if name not in _FIELDS:
        raise OptionError(f"There is no option {name!r}. The nearest is {get_close_matches(name, _FIELDS, 1, 0)[0]!r}.")
    kind: Any = type(_FIELDS[name].default)
    limits = _FIELDS[name].metadata
    if limits["choices"]:
        require_choice(name, value, limits["choices"])
    elif kind in (int, float) and not (
        isinstance(value, Integral if kind is int else Real) and limits["least"] <= value <= limits["most"]
    ):
        what = "a whole number" if kind is int else "a number"
        raise OptionError(f"{option(name, value)}: give {what} from {limits['least']:g} to {limits['most']:g}.")
    return kind(value)


def checked_options(given: Mapping[str, object]) -> dict[str, Any]:
    """Leaves out those that are None."""
    return {name: _checked(name, value) for name, value in given.items() if value is not None}


def swept_values(name: str, values: float | Iterable[float] | None) -> list[float]:
    """The values of an option that is tried at several."""
    if values is None:
        return []
    return [_checked(name, value) for value in (values if isinstance(values, Iterable) else [values])]
