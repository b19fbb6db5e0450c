"""Takes a graph that another toolkit built, with one frame an arc."""

import math
import os
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real
from pathlib import Path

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
from lvwfst.graph.exporting import FST_NAME, NOTES_NAME, TRANSITION_IDS, WORDS_NAME
from lvwfst.graph.factoring import Factored, FrameLabels, factored
from lvwfst.graph.graph import Graph
from lvwfst.graph.kaldi.importing import KaldiGraph, model_of_graph
from lvwfst.graph.manifest import Manifest, ModelIdentity, Provenance
from lvwfst.graph.parts import LAYOUTS, SPELLED, Network, Stage, Tables, Words

_UNNAMED_MODEL = ModelIdentity(IMPORTED.name, None, USUAL_FRAME_SHIFT, None)


@dataclass(frozen=True)
class _Notes:
    """What `export` wrote beside the FST."""

    scale: float
    columns: int
    model: ModelIdentity
    has_transition_ids: bool


def _notes_beside(path: StrPath, fst: Fst) -> _Notes | None:
    notes = Path(path).with_name(NOTES_NAME)
    if not os.path.isfile(notes):
        return None
    try:
        found = read_json(notes)
        model = ModelIdentity.from_json(found["model"], IMPORTED.name, notes.parent)
        checked = _Notes(
            float(found["acoustic_scale"]), int(found["columns"]), model, found.get("labels") == TRANSITION_IDS
        )
        if not (0 < checked.scale < math.inf and is_frame_shift(model.frame_shift)):
            raise ValueError
        return checked if found["arcs"] == fst.num_arcs else None
    except (KeyError, OverflowError, TypeError, ValueError):
        raise Error(f"{notes}: this is not what `lvwfst export` writes. Remove it, or export again.") from None


@dataclass(frozen=True)
class _Imported:
    graph: Factored
    tables: Tables
    model: ModelIdentity
    scale: float
    columns_unknown: bool = False


def _words(names: Sequence[str]) -> Words:
    return Words(names, names.index(SPELLED) if SPELLED in names else 0)


def _with_columns(name: str, given: Fst, names: Sequence[str], notes: _Notes | None) -> _Imported:
    if notes and not 0 < notes.columns <= MAX_COLUMNS:
        raise Error(f"{name}: it needs over {MAX_COLUMNS:,} scores a frame, or none. Check that it is not damaged.")
    fst = checked_layout(name, given, notes.columns if notes else MAX_COLUMNS, names)
    graph = factored(fst, FrameLabels.of_columns(notes.columns if notes else int(fst.arcs["ilabel"].max())))
    if notes:
        return _Imported(graph, Tables(_words(names)), notes.model, notes.scale)
    return _Imported(graph, Tables(_words(names)), _UNNAMED_MODEL, IMPORTED.weights["acoustic_scale"], True)


def _with_transition_ids(
    kaldi: KaldiGraph, given: Fst, names: Sequence[str], config: OptionFile | None, frame_shift: float | None
) -> _Imported:
    kaldi.check_labels(given)
    graph = kaldi.factored(checked_layout(kaldi.name, given, len(kaldi.model.owners), names))
    tables = Tables(_words(names), transitions=graph.transitions, phone_table=kaldi.phone_table)
    return _Imported(graph, tables, kaldi.identity(config, frame_shift), kaldi.acoustic_scale)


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


def _model_for(path: Path | None, given: Fst, notes: _Notes | None) -> StrPath | None:
    """That of a graph whose own folder shows that it reads transition ids."""
    if path is None or (notes and not notes.has_transition_ids):
        return None
    if notes and notes.model.name and os.path.exists(notes.model.name):
        return notes.model.name
    return model_of_graph(path, given, is_sure=bool(notes))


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
    notes = _notes_beside(path, given) if path else None
    sizes = (given.num_states, given.num_arcs)
    if transitions := transitions or _model_for(path, given, notes):
        noted = OptionFile(NOTES_NAME, notes.model.features) if notes and notes.model.features is not None else None
        kaldi = KaldiGraph.open(name, path and path.parent, transitions)
        config = read_options(feature_config) if feature_config else noted
        found = _with_transition_ids(kaldi, given, names, config, frame_shift)
    elif feature_config:
        raise OptionError(f"{option('feature_config')} is for a Kaldi GMM. Name it with {option('transitions')}.")
    else:
        found = _with_columns(name, given, names, notes)
    del given
    network = _algorithms.lay_out(found.graph.fst, LAYOUTS.index("breadth-first"))
    hmms = found.graph.hmms
    weights = IMPORTED.weights.copy()
    weights["acoustic_scale"] = float(acoustic_scale or found.scale)
    model = found.model.with_chosen_shift(frame_shift)
    log.info(
        f"{name}: it reads {hmms.num_columns:,} scores a frame, at the acoustic scale {weights['acoustic_scale']:g}. "
        f"A frame is {model.frame_shift:g} s."
    )
    stages = (Stage("imported", *sizes), Stage("factored", network.num_states, network.num_arcs))
    recipe = Provenance(imported=Path(name).name, columns_unknown=found.columns_unknown)
    return Graph(GraphData.of(Network.of(network), hmms, found.tables, Manifest(model, weights, recipe, stages)))
