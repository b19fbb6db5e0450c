"""Takes a graph that another toolkit built, with one frame an arc."""

import math
import os
from dataclasses import replace
from numbers import Real
from pathlib import Path
from typing import NamedTuple

from lvwfst.acoustic.catalog import IMPORTED
from lvwfst.acoustic.family import USUAL_FRAME_SHIFT
from lvwfst.base.files.encoding import text_encoding
from lvwfst.base.files.text import read_json
from lvwfst.base.problems import Error, OptionError, StrPath, log, option, require_path
from lvwfst.base.word import is_frame_shift
from lvwfst.formats.fst.arrays import Fst
from lvwfst.formats.fst.openfst import PyFst, from_pywrapfst, is_pywrapfst, read_fst
from lvwfst.formats.fst.symbols import SymbolSource, symbols_of
from lvwfst.formats.kaldi.options import OptionFile, read_options
from lvwfst.graph import _algorithms
from lvwfst.graph.checks import MAX_COLUMNS, checked_layout
from lvwfst.graph.data import GraphData
from lvwfst.graph.exporting import COLUMNS, FST_NAME, NOTES_NAME, TRANSITION_IDS, WORDS_NAME
from lvwfst.graph.factoring import FrameLabels, factored
from lvwfst.graph.graph import Graph
from lvwfst.graph.kaldi.importing import KaldiGraph, model_of_graph
from lvwfst.graph.manifest import Manifest, ModelIdentity, Provenance
from lvwfst.graph.parts import LAYOUTS, SPELLED, Network, Stage, Tables, Words


class _Notes(NamedTuple):
    """What `export` wrote beside the FST. The defaults are for another toolkit's."""

    scale: float = IMPORTED.weights["acoustic_scale"]
    model: ModelIdentity = ModelIdentity(IMPORTED.name, None, USUAL_FRAME_SHIFT, None)
    columns: int | None = None
    labels: str | None = None


def _notes_beside(path: Path, fst: Fst) -> _Notes:
    file = path.with_name(NOTES_NAME)
    if not os.path.isfile(file):
        return _Notes()
    try:
        found = read_json(file)
        model = ModelIdentity.from_json(found["model"], IMPORTED.name, file.parent)
        scale = float(found["acoustic_scale"])
        columns = int(found["columns"])
        if not (0 < scale < math.inf and 0 < columns <= MAX_COLUMNS and is_frame_shift(model.frame_shift)):
            raise ValueError
        is_current = found["arcs"] == fst.num_arcs
        return _Notes(scale, model, columns, found.get("labels", COLUMNS)) if is_current else _Notes()
    except (KeyError, OverflowError, TypeError, ValueError):
        raise Error(f"{file}: this is not what `lvwfst export` writes. Remove it, or export again.") from None


def _fst_path(given: StrPath) -> Path:
    """A folder stands for its HCLG.fst, or for that of a Vosk model."""
    require_path("fst", given, "an OpenFst file or a pywrapfst FST")
    if not os.path.isdir(given):
        return Path(given)
    for folder in (Path(given), Path(given, "graph")):
        if os.path.exists(folder / FST_NAME):
            return folder / FST_NAME
        if os.path.exists(folder / "HCLr.fst"):
            raise Error(f"{folder}: it has HCLr.fst and Gr.fst, and lvwfst needs one static graph. Compile a new one.")
    raise Error(f"{given}: there is no {FST_NAME} here. Give the graph's file.")


def _model_for(path: Path | None, given: Fst, notes: _Notes) -> StrPath | None:
    """That of a graph whose own folder shows that it reads transition ids."""
    if path is None or notes.labels == COLUMNS:
        return None
    if notes.model.name and os.path.exists(notes.model.name):
        return notes.model.name
    return model_of_graph(path, given, is_sure=notes.labels == TRANSITION_IDS)


def import_graph(
    fst: StrPath | PyFst,
    words: SymbolSource | None = None,
    *,
    transitions: StrPath | None = None,
    acoustic_scale: float | None = None,
    frame_shift: float | None = None,
    feature_config: StrPath | None = None,
    encoding: str | None = None,
) -> Graph:
    """Takes a graph built elsewhere, in which each arc reads one frame, and gives it one arc per HMM.

    Its input labels are score columns + 1, or Kaldi's transition ids. For an FST that was made from `fst.Parts`, use
    `Graph.from_fst`.

    Args:
        fst: An OpenFst file, mkgraph.sh's folder, or a `pywrapfst` FST.
        words: The names of its output labels: a words.txt, a list, or a `pywrapfst` symbol table. By default, the
            words.txt beside it.
        transitions: Kaldi's final.mdl, if the input labels are transition ids. A graph's folder inside its model's
            needs none. Words then get their times from the phones/word_boundary.int beside the FST.
        acoustic_scale: The default for decoding: 1, or for Kaldi 0.1 unless it is a chain network.
        frame_shift: In seconds: 0.02, or for Kaldi 0.01 times the model's subsampling factor.
        feature_config: As for `load_model`.
        encoding: That of a words.txt which is not UTF-8.

    Example:
        >>> import lvwfst
        >>> from lvwfst import examples
        >>> HCLG = examples.graph().to_fst()
        >>> graph = lvwfst.import_graph(HCLG, HCLG.output_symbols())
        >>> lvwfst.Decoder(graph).decode_scores(examples.scores("lights on")).text
        'lights on'
    """
    if acoustic_scale is not None and not (isinstance(acoustic_scale, Real) and 0 < acoustic_scale < math.inf):
        raise OptionError(f"{option('acoustic_scale', acoustic_scale)}: give a number above 0.")
    if frame_shift is not None and not is_frame_shift(frame_shift):
        raise OptionError(f"{option('frame_shift', frame_shift)}: give the seconds of a frame, such as 0.02.")
    for keyword, file in (("transitions", transitions), ("feature_config", feature_config)):
        if file is not None:
            require_path(keyword, file, "Kaldi's final.mdl" if keyword == "transitions" else "a Kaldi mfcc.conf")
    path = None if is_pywrapfst(fst) else _fst_path(fst)
    with text_encoding(encoding):
        names = symbols_of(path.with_name(WORDS_NAME) if words is None and path else words)  # type: ignore[arg-type]
    name, given = (str(path), read_fst(path)) if path else ("the FST", from_pywrapfst(fst, "the FST"))
    notes = _notes_beside(path, given) if path else _Notes()
    first_stage = Stage("imported", given.num_states, given.num_arcs)
    tables = Tables(Words(names, names.index(SPELLED) if SPELLED in names else 0))
    if transitions := transitions or _model_for(path, given, notes):
        noted = None if notes.model.features is None else OptionFile(NOTES_NAME, notes.model.features)
        kaldi = KaldiGraph.open(name, path and path.parent, transitions)
        graph = kaldi.factored(checked_layout(name, given, len(kaldi.model.owners), names))
        model = kaldi.identity(read_options(feature_config) if feature_config else noted, frame_shift)
        scale = kaldi.acoustic_scale
        tables = replace(tables, transitions=graph.transitions, phone_table=kaldi.phone_table)
    elif feature_config:
        raise OptionError(f"{option('feature_config')} is for a Kaldi GMM. Name it with {option('transitions')}.")
    else:
        model = notes.model
        scale = notes.scale
        given = checked_layout(name, given, notes.columns or MAX_COLUMNS, names)
        graph = factored(given, FrameLabels.of_columns(notes.columns or int(given.arcs["ilabel"].max())))
    del given

    network = _algorithms.lay_out(graph.fst, LAYOUTS.index("breadth-first"))
    weights = IMPORTED.weights.copy()
    weights["acoustic_scale"] = scale = float(acoustic_scale or scale)
    model = model.with_chosen_shift(frame_shift)
    log.info(
        f"{name}: it reads {graph.hmms.num_columns:,} scores a frame, at the acoustic scale {scale:g}. "
        f"A frame is {model.frame_shift:g} s."
    )
    stages = (first_stage, Stage("factored", network.num_states, network.num_arcs))
    recipe = Provenance(imported=Path(name).name, columns_unknown=not (transitions or notes.columns))
    return Graph(GraphData.of(Network.of(network), graph.hmms, tables, Manifest(model, weights, recipe, stages)))
