"""Lists the public surface. Run `python -m tests.release.surface` to add what is new to surface.txt."""

import dataclasses
import inspect
from pathlib import Path

import click

import lvwfst
from lvwfst.acoustic.model import AcousticModel
from lvwfst.alignment import Alignment
from lvwfst.alignment.result import Mismatch
from lvwfst.cli import command
from lvwfst.compat import pyctcdecode
from lvwfst.decoding.stream import Partial, Stream
from lvwfst.evaluate.comparison import Comparison
from lvwfst.evaluate.errors import Errors, ScoredUtterance
from lvwfst.evaluate.oracle import OracleErrors
from lvwfst.evaluate.tuning import Tuning
from lvwfst.g2p.search import Guess
from lvwfst.graph.graph import Arc
from lvwfst.graph.parts import Stage
from lvwfst.lattice.lattice import Hypothesis
from lvwfst.lm.perplexity import Perplexity
from lvwfst.search.options import Options

PINNED = Path(__file__).with_name("surface.txt")
# Users never import these, but the public functions return them.
RETURNED = (
    AcousticModel,
    Alignment,
    Arc,
    Comparison,
    Errors,
    Guess,
    Hypothesis,
    Mismatch,
    OracleErrors,
    Partial,
    Perplexity,
    ScoredUtterance,
    Stage,
    Stream,
    Tuning,
)
# What other packages call on a public object. docs/python.md says that these are no part of the promise.
INTERNAL = {"units", "online_scorer", "graph_data", "network", "checked_network"}
INTERNAL |= {"units_for", "speech_blocks", "feature_sizes", "prepare_for_audio", "warn_of_narrow_band"}
INTERNAL |= {"with_feature_config", "feature_config", "has_given_config", "usual_scale", "token_set", "shipped_lm"}
INTERNAL |= {"has_own_frame_shift", "version", "digest", "require_gpu", "read_ahead", "joiner"}
# Users get the other classes from functions, so their constructors are not public.
CONSTRUCTED = (lvwfst.Decoder, lvwfst.Lexicon, lvwfst.fst.Parts)


def _parameters(name, function):
    """One line each, so that adding an optional one leaves the old lines as they are."""
    yield name
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        where = "keyword" if parameter.kind in (parameter.KEYWORD_ONLY, parameter.VAR_KEYWORD) else place
        if parameter.name != "self":
            yield f"{name}({parameter.name}, {where}{', optional' * (parameter.default is not parameter.empty)})"


def public_objects():
    """Each public name, and what it names. A field that has no value in its class is None."""
    tops = {item.__name__: item for item in RETURNED}
    for name in lvwfst.__all__:
        tops[name] = item = getattr(lvwfst, name)
        if inspect.ismodule(item):
            tops |= {f"{name}.{inner}": getattr(item, inner) for inner in item.__all__}
    tops |= {f"compat.pyctcdecode.{name}": getattr(pyctcdecode, name) for name in pyctcdecode.__all__}
    for name, item in tops.items():
        yield name, item
        for owner in item.__mro__ if inspect.isclass(item) else ():
            own = {**vars(owner), **inspect.get_annotations(owner)} if owner.__module__.startswith("lvwfst") else ()
            for member in own:
                if member[0] != "_" and member not in INTERNAL:
                    yield f"{name}.{member}", getattr(item, member, None)


def is_called(item):
    return (inspect.isroutine(item) and callable(item)) or any(item is one for one in CONSTRUCTED)


def _python():
    for name, item in public_objects():
        yield from _parameters(name, item) if is_called(item) else [name]
    yield from (f"Decoder({option.name}, keyword, optional)" for option in dataclasses.fields(Options))


def _commands(name, own):
    yield name
    for place, parameter in enumerate(own.params):
        if isinstance(parameter, click.Argument):
            yield f"{name} argument {place + 1}"
            continue
        for flag in (*parameter.opts, *parameter.secondary_opts):
            yield f"{name} {flag}"
            yield from (f"{name} {flag} {choice}" for choice in getattr(parameter.type, "choices", ()))
    if isinstance(own, click.Group):
        for inner in own.list_commands(None):
            yield from _commands(f"{name} {inner}", own.get_command(None, inner))


def surface():
    return {*_python(), *_commands("lvwfst", command)}


if __name__ == "__main__":
    old = PINNED.read_text().splitlines() if PINNED.exists() else ()
    PINNED.write_text("".join(f"{line}\n" for line in sorted({*old, *surface()})))
