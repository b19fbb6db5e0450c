"""Writes a graph for other toolkits, as an OpenFst file with one frame an arc and input label = score column + 1."""

import json
import os
from dataclasses import asdict
from numbers import Real
from pathlib import Path

from lvwfst.formats.fst import Fst
from lvwfst.formats.openfst import PyFst, symbol_table, to_pywrapfst, write_fst
from lvwfst.formats.output import replacing
from lvwfst.formats.symbols import write_symbols
from lvwfst.graph.data import GraphData
from lvwfst.graph.frames import one_arc_per_frame
from lvwfst.problems import OptionError, StrPath, file_errors, option

FST_NAME, WORDS_NAME = "HCLG.fst", "words.txt"
# What an OpenFst file cannot hold, such as the scale. Other toolkits ignore it.
NOTES_NAME = "lvwfst.json"


def _frame_fst(graph: GraphData, acoustic_scale: float | None, word_penalty: float | None) -> tuple[Fst, float]:
    """Also returns the scale that a decoder must apply to the scores."""
    defaults = graph.manifest.defaults
    scale = defaults["acoustic_scale"] if acoustic_scale is None else acoustic_scale
    penalty = defaults["word_penalty"] if word_penalty is None else word_penalty
    if not (all(isinstance(value, Real) for value in (scale, penalty)) and 0 < scale < 1e6 and abs(penalty) < 1e6):
        raise OptionError(
            f"{option('acoustic_scale')} must be above 0, and both it and {option('word_penalty')} below a million."
        )
    label_costs = graph.words.costs(penalty, defaults["unknown_penalty"])
    return one_arc_per_frame(graph.fst, graph.hmms, scale, label_costs), scale


def exported_fst(graph: GraphData, acoustic_scale: float | None, word_penalty: float | None) -> PyFst:
    has_tokens = graph.family.spells_words and len(graph.units.names) == graph.hmms.num_columns
    columns = [f"s{column}" for column in range(graph.hmms.num_columns)]
    if has_tokens:
        columns = [token or unnamed for token, unnamed in zip(graph.units.names, columns, strict=True)]
    tables = symbol_table("columns", ["<eps>", *columns]), symbol_table("words", graph.words.names)
    return to_pywrapfst(_frame_fst(graph, acoustic_scale, word_penalty)[0], *tables)


def export_graph(graph: GraphData, folder: StrPath, acoustic_scale: float | None, word_penalty: float | None) -> float:
    """Returns the scale that a decoder must apply to the scores."""
    (fst, scale), folder = _frame_fst(graph, acoustic_scale, word_penalty), Path(folder)
    draft = folder / f".{FST_NAME}.{os.getpid()}.partial"
    with file_errors(folder, "write"):
        folder.mkdir(parents=True, exist_ok=True)
        try:
            write_fst(fst, draft)
            write_symbols(folder / WORDS_NAME, graph.words.names)
            draft.replace(folder / FST_NAME)
        finally:
            draft.unlink(missing_ok=True)
    notes = {
        "acoustic_scale": float(scale),
        "columns": graph.hmms.num_columns,
        "model": asdict(graph.manifest.model),
        "arcs": fst.num_arcs,
    }
    with replacing(folder / NOTES_NAME) as file:
        json.dump(notes, file, indent=1)
    return scale
