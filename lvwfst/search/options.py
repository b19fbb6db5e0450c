"""The options of a search: their types, their help and their checks."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from textwrap import indent
from typing import Any, Literal, TypedDict, get_args

from lvwfst.acoustic.family import PRESETS, PresetName
from lvwfst.acoustic.model import DEVICES, Device
from lvwfst.base.options import checked, described, options_of

Lookahead = Literal["none", "unigram", "max-bigram", "bigram", "full"]
Simd = Literal["auto", "avx512", "avx2", "portable"]
LOOKAHEADS: tuple[str, ...] = get_args(Lookahead)
WEAK_LOOKAHEADS = LOOKAHEADS[:3]


def _beam(help: str) -> Any:
    return described(math.inf, help, least=1e-3)


@dataclass(frozen=True)
class Options:
    """Beams are in the unit of path costs."""

    search: str = described("static", "How the search space is organized.")  # A key of SEARCHES
    preset: str = described("default", "Sets the beams that are not given.", choices=PRESETS)
    beam: float = _beam("How far behind the best a path may fall. The other beams follow it; inf is exact.")
    max_active: int = described(0, "The most HMMs kept in a frame; 0 is no limit.", least=0)
    min_active: int = described(
        0, "The fewest HMMs kept in a frame, whatever the beam. More in a small graph.", least=0
    )
    phone_beam: float = _beam("The beam for leaving a phone.")
    word_beam: float = _beam("The beam for leaving a word.")
    entry_beam: float = _beam("The beam for entering a phone, judged with the look-ahead.")
    history_beam: float = _beam("With exact back-off: the beam among the LM histories at one state.")
    retry_beam: float = described(
        0.0, "If no sentence is complete at the end, searches again with this beam. Off if a beam is given.", least=0
    )
    phone_lookahead: int = described(0, "How many frames are read before a phone is entered.", least=0, most=100)
    blank_beam: float = _beam("A CTC frame whose blank leads by this much is sure, and a run of those is one frame.")
    gaussian_beam: float = _beam("Leaves out the Gaussians this many nats below their codebook's best.")
    senone_beam: float = _beam("Scores context-dependent senones only for phones within this many nats of the best.")
    interpolation_beam: float = described(
        math.inf, "In two frames of three, interpolates the phones this many nats below the best.", least=0
    )
    acoustic_scale: float = described(1.0, "Multiplies acoustic costs.", least=1e-6, most=1e6)
    word_penalty: float = described(0.0, "Added for each word.", least=-1e6, most=1e6)
    unknown_penalty: float = described(0.0, "Added for each word outside the vocabulary.", least=-1e6)
    blank_penalty: float = described(
        0.0,
        "Nats taken off a CTC blank's score. The graph's is off if the scale and word penalty are both given.",
        least=-1e3,
        most=1e3,
    )
    nbest: int = described(0, "Also gives this many distinct sentences, best first.", least=0, most=100_000)
    confidence: bool = described(False, "Gives each word its posterior probability.")
    digits: bool = described(False, "Writes numbers in digits, where the model writes them as words.")
    lattices: bool = described(False, "Keeps each utterance's lattice.")
    lattice_beam: float = _beam("How much worse than the best a path in the lattice may be.")
    hotword_weight: float = described(
        1.0, "What each phone or token of a hotword earns. By default, less in a longer list.", least=0, most=1e3
    )
    lookahead: str = described("full", "The LM look-ahead of the tree search.", choices=LOOKAHEADS)
    lookahead_depth: int = described(0, "How many generations of the tree have look-ahead; 0 is all.", least=0)
    heap_beam: float = described(
        math.inf, "The ε of the single-tree search: beyond it a node keeps only its best history.", least=0
    )
    simd: str = described("auto", "Which kernels to run.", choices=get_args(Simd))
    device: str = described("auto", "Where a neural network runs. auto takes a GPU if there is one.", choices=DEVICES)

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
    device: Device | None


class SearchOptions(PruningOptions, total=False):
    search: str | None
    beam: float | None


class WeightedOptions(PruningOptions, total=False):
    acoustic_scale: float | None
    word_penalty: float | None
    unknown_penalty: float | None
    blank_penalty: float | None


class DecoderOptions(SearchOptions, WeightedOptions, total=False):
    nbest: int | None
    confidence: bool | None
    digits: bool | None
    lattices: bool | None
    lattice_beam: float | None
    hotword_weight: float | None


_DESCRIPTIONS = indent("\n".join(one.docstring_entry() for one in options_of(Options).values()), "    ")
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


def checked_options(given: Mapping[str, object]) -> dict[str, Any]:
    return checked(Options, given)


def swept_values(name: str, values: float | Iterable[float] | None) -> list[float]:
    """The values of an option that is tried at several."""
    if values is None:
        return []
    return [
        options_of(Options)[name].checked(value) for value in (values if isinstance(values, Iterable) else [values])
    ]
