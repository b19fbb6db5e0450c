"""What the searches of an alignment share: their networks and tables, and a best path as a list of HMMs."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from lvwfst.acoustic.hmm.units import BEGINS, ENDS, PAUSE, Hmms
from lvwfst.alignment.sentence import Sentence
from lvwfst.biasing.pronouncer import WordEntry
from lvwfst.compiler.cuts import Cutter
from lvwfst.compiler.direct import recipe as direct
from lvwfst.compiler.recipe import Recipe
from lvwfst.compiler.sources import Sources, Spellings
from lvwfst.compiler.stages import StageLog
from lvwfst.compiler.words.pronunciations import lexicon_for
from lvwfst.formats.fst.arrays import EPSILON, Fst, FstParts
from lvwfst.graph._algorithms import lay_out
from lvwfst.graph.data import GraphData
from lvwfst.graph.parts import LAYOUTS, Network
from lvwfst.search.frame._loop import Search
from lvwfst.search.frame.tables import SearchTables, search_tables
from lvwfst.search.options import Options

# A traceback's record of an HMM has the label −(input label << MARK_BITS | marks).
MARK_BITS = 3
_MERGE = -1  # The time of a record that joins two paths


def cutter_for(graph: GraphData) -> Cutter:
    """The text tells where its words part, so no space need show it."""
    return Cutter(graph.units, graph.orthography, keeps_words_apart=False)


def compiled(cutter: Cutter, entries: Sequence[WordEntry], grammar: Fst) -> Fst:
    """H∘C∘L∘G, for a G whose input label 1 + w reads `entries[w]`. Its states are numbered breadth first."""
    table = {str(at): entry.variants for at, entry in enumerate(entries)}
    spellings = Spellings.of(lexicon_for(list(table), table), cutter.units, len(entries) + 1)
    sources = cutter.in_letters(Sources(cutter.units, spellings, grammar, grammar.num_states), len(entries))
    recipe = Recipe(jobs=1)
    stages = StageLog()
    fst, hmms = direct.build(sources, recipe, stages)
    return cutter.in_pieces(fst, hmms, recipe.layout, stages).fst if cutter.is_needed else fst


def sentence_fst(cutter: Cutter, entries: Sequence[WordEntry]) -> Fst:
    """H∘C∘L∘G for these words in turn, without output labels."""
    places, parts = np.arange(len(entries)), FstParts(len(entries) + 1)
    parts.add(places, places + 1, EPSILON, 0, places + 1)
    parts.finals[-1] = 0
    return compiled(cutter, entries, parts.build())


def branching_fst(cutter: Cutter, sentence: Sentence) -> Fst:
    """H∘C∘L∘G for a main line and its detours. The word at place p has the output label 1 + p."""
    size, count = sentence.size, len(sentence.entries)
    # State p is before the main line's word p, and state 1 + p is after a detour's word p.
    parts, places = FstParts(count + 1), np.arange(size)
    parts.add(places, places + 1, places + 1, 0, places + 1)
    parts.finals[size] = 0
    for replaces, own in reversed(sentence.detours):
        labels = 1 + np.array(own) if own else np.array([EPSILON])
        states = np.r_[replaces.start, labels[:-1], replaces.stop]
        parts.add(states[:-1], labels, labels, 0, states[1:])
        if not own and parts.finals[replaces.stop] == 0:
            parts.finals[replaces.start] = 0
    return compiled(cutter, sentence.entries, parts.build())


def network_of(parts: FstParts) -> Network:
    return Network.of(lay_out(parts.build(), LAYOUTS.index("breadth-first")))


def tables_with_every_mark(graph: GraphData, hmms: Hmms, options: Options) -> SearchTables:
    """With every HMM marked, the traceback has every phone. Starts are marked where the model marks any."""
    marks = np.full(len(hmms), PAUSE | (hmms.marks & BEGINS).max(), np.uint8)
    return search_tables(graph, replace(hmms, marks=marks), options)


def with_free_labels(tables: SearchTables, count: int) -> SearchTables:
    """For a network with `count` output labels of its own, which cost nothing."""
    return replace(tables, label_costs=np.zeros(count + 1, np.float32), last_word=count)


def noting_costs(options: Options) -> Options:
    """Only a search that makes a lattice notes the costs along its paths. This lattice has the best path alone."""
    return replace(options, confidence=True, lattice_beam=1e-20)


@dataclass(frozen=True)
class Segments:
    """The HMMs along a path. Each array has an entry for each."""

    hmms: np.ndarray  # Rows of the `Hmms`
    starts: np.ndarray  # In frames. Under CTC, blanks lie between the segments.
    ends: np.ndarray
    places: np.ndarray  # Of the word in the text. A pause or garbage has the place of the word that is due next.
    costs: np.ndarray  # Since the end of the segment before. The last also has the rest of the path's.
    misfits: np.ndarray  # The same without the arcs' weights, and less what garbage would cost in those frames

    def __getitem__(self, chosen: np.ndarray) -> "Segments":
        return Segments(*(getattr(self, field.name)[chosen] for field in fields(self)))

    @classmethod
    def joined(cls, parts: Sequence["Segments"]) -> "Segments":
        return cls(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(cls)))


@dataclass(frozen=True)
class SentencePath:
    """The best way through a sentence. A forced one has only the first three fields, and its segments have no costs."""

    segments: Segments  # Without garbage
    frames: int
    cost: float  # Without word penalties
    cost_unit: float | None = None  # As in `Penalties.times`
    has_garbage: bool = False
    skipped: Sequence[np.ndarray] = ()  # The first frame and the end of each stretch of speech that garbage took


def _best_records(records: np.ndarray) -> np.ndarray:
    """Follows the links back from the last record, which is the end of the speech and is left out."""
    previous, chain = records[:, 0].tolist(), []
    at = previous[-1]
    while at >= 0:
        chain.append(at)
        at = previous[at]
    best = records[np.array(chain[::-1], int)]
    return best[best[:, 2] != _MERGE]


def _exits(labels: np.ndarray, times: np.ndarray, marks: np.ndarray) -> tuple[np.ndarray, ...]:
    """Which records of a path leave an HMM, those HMMs, their starts, and how many words end before each record."""
    is_mark = labels < 0
    is_exit = is_mark & (-labels & BEGINS == 0)
    hmms = np.where(is_exit, (-labels >> MARK_BITS) - 1, 0)
    starts = np.r_[0, times[is_mark]][:-1][is_exit[is_mark]]
    ends_word = is_exit & (marks[hmms] & ENDS > 0)
    return is_exit, hmms[is_exit], starts, np.cumsum(ends_word) - ends_word


def read_forced(records: np.ndarray, marks: np.ndarray) -> Segments:
    """From what `Search.finish` gives. The word at place p has the label 1 + p, which may run ahead of its sound."""
    labels, times = records[:-1].T
    is_exit, hmms, starts, words_before = _exits(labels, times, marks)
    places = np.r_[labels[labels > 0] - 1, -1][words_before[is_exit]]
    return Segments(hmms, starts, times[is_exit], places, costs=np.zeros(len(hmms)), misfits=np.zeros(len(hmms)))


def read_segments(search: Search, marks: np.ndarray, total: float, garbage_costs: np.ndarray) -> Segments:
    """The best path of a finished search with `noting_costs`. An output label 1 + p says that it jumps to place p.

    `marks` are the HMMs' own, `total` is the path's cost, and `garbage_costs` is cumulative: float [frames + 1].
    """
    records, _, offsets = search.kept_paths()
    _, labels, times, bits = _best_records(records).T
    values = np.ascontiguousarray(bits).view(np.float32)  # An arc's weight, or at a mark the cost so far less an offset
    is_exit, hmms, starts, words_before = _exits(labels, times, marks)
    # How many jumps there have been, and how far each one's place is from the count of words
    jumps = np.cumsum(labels > 0)
    skipped = np.r_[0, (labels - 1 - words_before)[labels > 0]][jumps]

    ends = times[is_exit]
    costs = offsets[ends] + values[is_exit]
    weights = np.cumsum(np.where(labels < 0, 0, values), dtype=float)[is_exit]
    misfits = costs - weights - (garbage_costs[ends] - garbage_costs[0])
    costs[-1:] = total
    places = (words_before + skipped)[is_exit]
    return Segments(hmms, starts, ends, places, np.diff(costs, prepend=0), np.diff(misfits, prepend=0))
