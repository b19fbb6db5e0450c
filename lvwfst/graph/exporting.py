"""Writes a graph for other toolkits, as an OpenFst file with one frame an arc."""

import json
from collections.abc import Sequence
from numbers import Real

from lvwfst.base.files.output import adding_files
from lvwfst.base.problems import Error, OptionError, StrPath, log, option, require_choice
from lvwfst.formats.fst.arrays import Fst
from lvwfst.formats.fst.openfst import PyFst, symbol_table, to_pywrapfst, write_fst
from lvwfst.formats.fst.symbols import write_symbols
from lvwfst.formats.grammar.word_acceptor import GARBAGE
from lvwfst.graph.backoff import EPSILON_BACKOFF
from lvwfst.graph.data import GraphData
from lvwfst.graph.frames import one_arc_per_frame, with_transition_ids
from lvwfst.graph.kaldi.exporting import write_kaldi_files
from lvwfst.graph.kaldi.vosk import check_vosk_folder
from lvwfst.graph.language import StoredTokenLm, StoredWholeLm

FST_NAME = "HCLG.fst"
WORDS_NAME = "words.txt"
# What an OpenFst file cannot hold, such as the scale. Other toolkits ignore it.
NOTES_NAME = "lvwfst.json"
# What an input label is: one of Kaldi's transition ids, or a score column + 1
LABELS = TRANSITION_IDS, COLUMNS = "transition-ids", "columns"


def _require_frames_of_tokens(graph: GraphData) -> None:
    if graph.family.always_folds:
        raise Error(
            f"{graph.name}: a {graph.family.name} model gives no score for each token in each frame, so no other "
            "decoder could search an FST of its graph. Compile the graph for a CTC model."
        )
    if graph.is_folded:
        raise Error(
            f"{graph.name}: it is folded, so its arcs read letters and not the model's tokens. "
            f"Compile it with {option('fold', False)}."
        )


def _require_all_sentences(graph: GraphData) -> None:
    if graph.slot_names:
        raise Error(
            f"{graph.name}: its slots are filled only while it is searched, so an FST of it would lack the sentences "
            "that have one. Compile it with their values in their place."
        )
    if isinstance(graph.language, StoredTokenLm):
        raise Error(
            f"{graph.name}: its LM over tokens is applied only while it is searched, so an FST of it would have no LM. "
            "Compile it with an LM of words."
        )
    held = graph.manifest.recipe.static_ngrams
    if isinstance(graph.language, StoredWholeLm) and held != (lm := graph.language.whole).num_ngrams:
        remedy = f"To export the pruned LM alone, compile with {option('max_ngrams', held)}"
        raise Error(
            f"{graph.name}: it was compiled with {option('static_ngrams', held)}, so an FST of it would lack the rest "
            f"of the LM's {lm.num_ngrams:,} n-grams. {remedy if lm.can_list else 'Compile it from the ARPA file'}."
        )


def _tell_of_differences(graph: GraphData) -> None:
    """What only our search does, and no FST can hold."""
    recipe = graph.manifest.recipe
    if graph.language.backoff_labels:
        log.warning(
            f"{graph.name}: in the FST, back-off arcs are epsilons, as in Kaldi's graphs. So a path can bypass a "
            f"listed n-gram, as it can here with {option('backoff', EPSILON_BACKOFF)}."
        )
    if recipe.rejection:
        log.warning(
            f"{graph.name}: the FST does not reject other speech, but forces the nearest sentence, as "
            f"{option('reject', False)} does here. For other speech, give the grammar the alternative {GARBAGE}."
        )


def _exported(
    graph: GraphData, labels: str, acoustic_scale: float | None, word_penalty: float | None
) -> tuple[Fst, Sequence[str], float]:
    """The FST, the names of its output labels, and the scale that a decoder must apply to the scores."""
    require_choice("labels", labels, LABELS)
    _require_frames_of_tokens(graph)
    _require_all_sentences(graph)
    defaults = graph.manifest.defaults
    scale = defaults["acoustic_scale"] if acoustic_scale is None else acoustic_scale
    penalty = defaults["word_penalty"] if word_penalty is None else word_penalty
    if not (all(isinstance(value, Real) for value in (scale, penalty)) and 0 < scale < 1e6 and abs(penalty) < 1e6):
        raise OptionError(
            f"{option('acoustic_scale')} must be above 0, and both it and {option('word_penalty')} below a million."
        )
    if labels == TRANSITION_IDS and not (graph.kaldi and graph.is_factored):
        raise OptionError(
            f"{graph.name}: it has no transition ids. Compile it for a Kaldi model without {option('skip', 'factor')}, "
            f"import it with {option('transitions')}, or give {option('labels', COLUMNS)}."
        )
    label_costs = graph.words.costs(penalty, defaults["unknown_penalty"])
    _tell_of_differences(graph)
    try:
        if graph.kaldi and labels == TRANSITION_IDS:
            table = graph.kaldi.word_table
            fst = with_transition_ids(graph.fst, graph.kaldi.transitions, label_costs, table.numbers)
            return fst, table.names, scale
        fst = one_arc_per_frame(graph.fst, graph.hmms, scale, label_costs)
        # As in a search, weights that are given whole take the place of the graph's.
        if "blank_penalty" in defaults and None in (acoustic_scale, word_penalty):
            fst.arcs["weight"][fst.arcs["ilabel"] == graph.hmms.blank + 1] += scale * defaults["blank_penalty"]
        return fst, graph.words.names, scale
    except (MemoryError, OverflowError):
        raise Error(f"With one arc a frame, the graph is too large. Compile it with {option('max_ngrams')}.") from None


def _input_names(graph: GraphData, labels: str) -> list[str]:
    if graph.kaldi and labels == TRANSITION_IDS:
        return [f"t{number}" for number in range(1, graph.kaldi.transitions.num_ids + 1)]
    columns = [f"s{column}" for column in range(graph.hmms.num_columns)]
    if (scheme := graph.token_scheme) and len(scheme.tokens) == len(columns):
        return [token or unnamed for token, unnamed in zip(scheme.tokens, columns, strict=True)]
    return columns


def exported_fst(graph: GraphData, labels: str, acoustic_scale: float | None, word_penalty: float | None) -> PyFst:
    fst, words, _ = _exported(graph, labels, acoustic_scale, word_penalty)
    inputs = symbol_table(labels, ["<eps>", *_input_names(graph, labels)])
    return to_pywrapfst(fst, inputs, symbol_table("words", words))


def export_graph(
    graph: GraphData, folder: StrPath, labels: str | None, acoustic_scale: float | None, word_penalty: float | None
) -> float:
    """Returns the scale that a decoder must apply to the scores."""
    labels = labels or (TRANSITION_IDS if graph.kaldi else COLUMNS)
    check_vosk_folder(graph, folder, labels == TRANSITION_IDS)
    fst, words, scale = _exported(graph, labels, acoustic_scale, word_penalty)
    notes = {
        "acoustic_scale": float(scale),
        "columns": graph.hmms.num_columns,
        "model": graph.manifest.model.stored_in(folder).to_json(),
        "arcs": fst.num_arcs,
        "labels": labels,
    }
    with adding_files(folder, FST_NAME) as draft:
        write_fst(fst, draft / FST_NAME, const=labels == TRANSITION_IDS)
        write_symbols(draft / WORDS_NAME, words)
        if graph.kaldi and labels == TRANSITION_IDS:
            write_kaldi_files(graph, graph.kaldi, draft)
        (draft / NOTES_NAME).write_text(json.dumps(notes, indent=1), "utf-8")
    return scale
