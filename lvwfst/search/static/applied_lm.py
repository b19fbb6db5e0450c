"""What a search applies of a graph's LM, beyond the weights of its arcs."""

from typing import NamedTuple

from lvwfst.formats.fst.arrays import Fst
from lvwfst.graph.backoff import ListedWords
from lvwfst.graph.data import GraphData
from lvwfst.lm._scorer import Scorer
from lvwfst.lm.model import SENTENCE_END, SENTENCE_START


class LmLabels(NamedTuple):
    """`WholeLmLabels` in csrc/search/graph/whole_lm.h describes the fields."""

    last_word: int
    unknown: int
    backoff: int
    sentence_start: int = 0
    sentence_end: int = 0


class AppliedLm(NamedTuple):
    labels: LmLabels
    # Where the network holds all n-grams, and only their back-off is checked
    listed: ListedWords | None = None
    # Or else the whole LM, and the pruned G that the network holds
    scorer: Scorer | None = None
    pruned: Fst | None = None


def applied_lm(graph: GraphData) -> AppliedLm | None:
    """None if the arcs' weights are all there is."""
    labels = LmLabels(len(graph.vocabulary), graph.words.unknown, graph.words.backoff)
    if graph.checks_backoff:
        return AppliedLm(labels, graph.listed_words)
    if not graph.has("whole_lm"):
        return None
    start, end = (1 + graph.whole_lm.ids_of([SENTENCE_START, SENTENCE_END])).tolist()
    labels = labels._replace(sentence_start=start, sentence_end=end)
    return AppliedLm(labels, scorer=graph.whole_lm.scorer, pruned=graph.pruned_lm)
