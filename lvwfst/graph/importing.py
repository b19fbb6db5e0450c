"""Takes a graph that another toolkit built, with one frame an arc."""

import math
import os
from dataclasses import dataclass, replace
from numbers import Real
from pathlib import Path

import numpy as np

from lvwfst.acoustic.ctc.family import FRAME_SHIFT
from lvwfst.acoustic.imported import IMPORTED, frame_hmms
from lvwfst.formats.fst import Fst
from lvwfst.formats.kaldi_transitions import read_transitions
from lvwfst.formats.openfst import PyFst, from_pywrapfst, is_pywrapfst, read_fst
from lvwfst.formats.symbols import SymbolSource, symbols_of
from lvwfst.formats.text import read_json
from lvwfst.graph.checks import MAX_COLUMNS, checked_layout
from lvwfst.graph.data import GraphData
from lvwfst.graph.exporting import NOTES_NAME
from lvwfst.graph.graph import Graph
from lvwfst.graph.manifest import Manifest, ModelIdentity, Provenance
from lvwfst.graph.parts import SPELLED, Network, Stage, Tables, Words
from lvwfst.problems import Error, OptionError, StrPath, log, option, require_path

_UNNAMED_MODEL = ModelIdentity(IMPORTED.name, None, FRAME_SHIFT, None)


@dataclass(frozen=True)
class _Notes:
    """What `export` wrote beside the FST."""

    scale: float
    columns: int
    model: ModelIdentity


def _notes_beside(path: StrPath, fst: Fst) -> _Notes | None:
    notes = Path(path).with_name(NOTES_NAME)
    if not os.path.isfile(notes):
        return None
    try:
        found = read_json(notes)
        name, frame_shift, fingerprint = (found["model"][key] for key in ("name", "frame_shift", "fingerprint"))
        model = ModelIdentity(IMPORTED.name, None if name is None else str(name), float(frame_shift), fingerprint)
        checked = _Notes(float(found["acoustic_scale"]), int(found["columns"]), model)
        return checked if found["arcs"] == fst.num_arcs else None
    except (KeyError, OverflowError, TypeError, ValueError):
        raise Error(f"{notes}: this is not what `lvwfst export` writes. Remove it, or export again.") from None


def import_graph(
    fst: StrPath | PyFst,
    words: SymbolSource,
    *,
    transitions: StrPath | None = None,
    acoustic_scale: float | None = None,
    frame_shift: float | None = None,
    encoding: str | None = None,
) -> Graph:
    """Takes a graph built elsewhere, in which each arc reads one frame and its input label is the score column + 1.

    For an FST that was made from `fst.Parts`, use `Graph.from_fst`.

    Args:
        fst: An OpenFst file, or a `pywrapfst` FST.
        words: The names of its output labels: a words.txt, a list, or a `pywrapfst` symbol table.
        transitions: Kaldi's final.mdl, if the input labels are transition ids.
        acoustic_scale: The default for decoding: 1, or 0.1 for a Kaldi GMM.
        frame_shift: In seconds: 0.02, or for Kaldi 0.01, and 0.03 for a chain model.
        encoding: That of a words.txt which is not UTF-8.

    Example:
        >>> import lvwfst
        >>> from lvwfst import examples
        >>> HCLG = examples.graph().to_fst()
        >>> graph = lvwfst.import_graph(HCLG, HCLG.output_symbols())
        >>> lvwfst.Decoder(graph).decode_scores(examples.scores("lights on")).text
        'lights on'
    """
    for keyword, value in (("acoustic_scale", acoustic_scale), ("frame_shift", frame_shift)):
        if value is not None and not (isinstance(value, Real) and 0 < value < math.inf):
            raise OptionError(f"{option(keyword, value)}: give a number above 0.")
    names = symbols_of(words, encoding)
    if is_pywrapfst(fst):
        name, given, notes = "the FST", from_pywrapfst(fst, "the FST"), None
    else:
        require_path("fst", fst, "an OpenFst file or a pywrapfst FST")
        name, given = str(fst), read_fst(fst)
        notes = _notes_beside(fst, given)
    model = _UNNAMED_MODEL
    if transitions is not None:
        require_path("transitions", transitions, "Kaldi's final.mdl")
        table = read_transitions(transitions)
        graph = checked_layout(name, given, len(table.columns), names)
        graph.arcs["ilabel"] = np.r_[0, table.columns + 1][graph.arcs["ilabel"]]
        columns, scale = int(table.columns.max()) + 1, 1.0 if table.is_chain else 0.1
        model = replace(model, frame_shift=0.03 if table.is_chain else 0.01)
    elif notes:
        graph = checked_layout(name, given, notes.columns, names)
        columns, scale, model = notes.columns, notes.scale, notes.model
    else:
        graph = checked_layout(name, given, MAX_COLUMNS, names)
        columns, scale = int(graph.arcs["ilabel"].max()), IMPORTED.weights["acoustic_scale"]
    if columns > MAX_COLUMNS:
        raise Error(
            f"{transitions or name}: it needs over {MAX_COLUMNS:,} scores a frame. Check that it is not damaged."
        )
    weights = IMPORTED.weights.copy()
    weights["acoustic_scale"] = float(acoustic_scale or scale)
    log.info(f"{name}: it reads {columns:,} scores a frame, at the acoustic scale {weights['acoustic_scale']:g}.")
    manifest = Manifest(
        replace(model, frame_shift=float(frame_shift or model.frame_shift)),
        weights,
        Provenance(imported=Path(name).name, columns_unknown=transitions is None and not notes),
        (Stage("imported", graph.num_states, graph.num_arcs),),
    )
    tables = Tables(Words(names, names.index(SPELLED) if SPELLED in names else 0))
    return Graph(GraphData.of(Network.of(graph), frame_hmms(columns), tables, manifest))
