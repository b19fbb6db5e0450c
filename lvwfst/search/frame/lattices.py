"""Makes a lattice of the paths that a search kept."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lvwfst.formats.lattice.word_links import LinkAlignment
from lvwfst.graph.data import GraphData
from lvwfst.graph.parts import Words
from lvwfst.lattice import _algorithms
from lvwfst.lattice.lattice import Lattice
from lvwfst.lexicon.reading import OptionalSilence
from lvwfst.lm.model import UNKNOWN
from lvwfst.search.frame._loop import Search
from lvwfst.search.frame._words import link_texts
from lvwfst.search.frame.timeline import Timeline
from lvwfst.search.options import Options


def _with_silence_costs_apart(links: np.ndarray, end: int, costs: np.ndarray) -> None:
    """What the lexicon charges where there is no silence must outlast rescoring. Silence itself is a filler."""
    start, between, last = costs[[OptionalSilence.START, OptionalSilence.BETWEEN, OptionalSilence.END], 0]
    charged = between * (links["word"] > 0) + start * (links["source"] == 0) + last * (links["target"] == end)
    links["lm"] -= charged
    links["other"] += charged


def _has_graph_costs(graph: GraphData) -> bool:
    """Whether the weights of a Kaldi graph hold more than the LM's costs and those that a lattice keeps apart."""
    if not graph.kaldi:
        return False
    if not graph.is_compiled or (costs := graph.units.silence_costs) is None:
        return True
    with_silence = costs[:, 1] - costs[:, 0]
    is_uniform = np.allclose(with_silence, [with_silence[OptionalSilence.BETWEEN]] * 2 + [0], atol=1e-4)
    return bool(not is_uniform or graph.lexicon.costs.any() or graph.lexicon.pause_costs is not None)


def _row_addresses(scores: Sequence[np.ndarray], timeline: Timeline) -> np.ndarray:
    """Where the scores of each frame are. Frames that the search skipped have those of the pause after them."""
    rows = [block.ctypes.data + block.strides[0] * np.arange(len(block), dtype=np.uintp) for block in scores]
    addresses = np.concatenate([np.zeros(0, np.uintp), *rows])
    return np.repeat(addresses, np.diff(timeline.true_frames(np.arange(len(addresses) + 1))))


def _with_transition_ids(
    lattice: Lattice, graph: GraphData, segments: np.ndarray, lasts: np.ndarray, addresses: np.ndarray
) -> Lattice:
    """`lasts` has each link's last segment. The costs of transitions move from the sound's to the graph's."""
    links, frames = lattice.links.copy(), np.round(lattice.times / graph.frame_shift).astype(np.int32)
    starts = frames[links["source"]]
    ends = np.cumsum(frames[links["target"]] - starts, dtype=np.int64)
    spans = np.column_stack([np.r_[0, ends][:-1], ends])
    scale = lattice.acoustic_scale
    assert graph.kaldi
    ids, costs = _algorithms.align_segments(segments, lasts, starts, spans, graph.kaldi.transitions, addresses, scale)
    links["acoustic"] -= costs / np.float32(scale)
    links["other"] += costs
    assert lattice.alignment
    return replace(lattice, links=links, alignment=replace(lattice.alignment, ids=ids, spans=spans))


def lattice_of(
    search: Search,
    name: str,
    graph: GraphData,
    table: Words,
    options: Options,
    scores: Sequence[np.ndarray],
    timeline: Timeline,
    rejected: np.ndarray,
) -> Lattice:
    """`table` includes the words of slots. `scores` has the utterance's blocks if the search has noted every HMM.

    `rejected` is [stretches, 2]: the start and end, in the search's seconds, of those in which every word is <unk>.
    """
    tables, scale, unknown_penalty = search.tables_used, options.acoustic_scale, min(options.unknown_penalty, 1e20)
    if graph.is_folded:
        # The records of the model's tokens look like those of HMMs.
        tables = replace(tables, notes_hmms=True)
    links, frames, spellings, segments, lasts = _algorithms.from_traceback(
        *search.kept_paths(), tables, table.unknown, table.last_piece, options.lattice_beam, scale, unknown_penalty
    )
    ids, numbers, labels = {"": 0}, np.zeros(len(spellings), np.int32), {0: 0}
    for spelling in np.flatnonzero(np.bincount(links["word"])[1:]) + 1:
        numbers[spelling] = ids.setdefault(table.text_of(spellings[spelling]), len(ids))
        labels.setdefault(numbers[spelling], spellings[spelling][0])
    links["word"] = numbers[links["word"]]
    if len(rejected):
        unknown = ids.setdefault(UNKNOWN, len(ids))
        labels.setdefault(unknown, len(table.names))
        middles = (frames[links["source"]] + frames[links["target"]]) / 2 * graph.frame_shift
        is_inside = np.searchsorted(rejected.ravel(), middles) % 2 == 1
        links["word"][is_inside & (links["word"] > 0)] = unknown
    if graph.is_compiled and graph.units.silence_costs is not None:
        _with_silence_costs_apart(links, len(frames) - 1, graph.units.silence_costs)
    order = np.argsort(links["source"], kind="stable")
    garbage = ids.get(UNKNOWN, 0) if table.unknown or len(rejected) else 0
    times = timeline.true_frames(frames) * graph.frame_shift
    lattice = Lattice(name, list(ids), links[order], times, scale, options.word_penalty, garbage)
    lattice = replace(
        lattice, has_graph_costs=_has_graph_costs(graph), has_exact_backoff=bool(graph.language.backoff_labels)
    )
    if graph.model_tokens:
        lattice = replace(lattice, texts=np.array(link_texts(segments, lasts[order], graph.model_tokens.texts), object))
    if not (graph.kaldi and tables.notes_hmms):
        return lattice.pruned(options.lattice_beam)
    # Only the links that outlast pruning are worth aligning. Until then each one's span holds its last segment.
    pending = np.column_stack([lasts[order]] * 2)
    # All lattices of a graph share one words.txt, so it has <unk> whether or not this one does.
    if graph.manifest.recipe.rejection:
        table = Words([*table.names, UNKNOWN])
    words = graph.kaldi.word_table.extended(table)
    own_numbers = words.numbers[list(labels.values())]
    alignment = LinkAlignment(np.zeros(0, np.int32), pending, own_numbers, words.names, graph.frame_shift, True)
    lattice = replace(lattice, alignment=alignment).pruned(options.lattice_beam)
    assert lattice.alignment
    # A segment is three numbers, of which the last is the frame that it ends at.
    segments[2::3] = timeline.true_frames(segments[2::3])
    lasts = np.ascontiguousarray(lattice.alignment.spans[:, 0])
    return _with_transition_ids(lattice, graph, segments, lasts, _row_addresses(scores, timeline))
