"""Tells the errors of a search from those of its models (Huang, Acero and Hon, 13.4)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from lvwfst.alignment.forced import ForcedSearch
from lvwfst.alignment.sentence import Sentence
from lvwfst.base.problems import Error
from lvwfst.biasing.pronouncer import pronounce
from lvwfst.compiler.direct.rebuilding import stored_grammar
from lvwfst.decoding.recognizer import Recognizer, ScoreBlocks
from lvwfst.decoding.result import Result
from lvwfst.graph import _algorithms
from lvwfst.search.spec import SearchSpec

VERDICTS = ("right", "search error", "model error", "out of vocabulary")
RIGHT, SEARCH_ERROR, MODEL_ERROR, OUT_OF_VOCABULARY = VERDICTS
# Of a wrong result, where the graph keeps no language to score the reference with
NOT_JUDGED = "not judged"
# Above the rounding of a long path's cost
MARGIN = 0.02


@dataclass(frozen=True)
class ReferenceCosts:
    """None if the vocabulary lacks a word, and infinite if the sentence cannot be."""

    with_epsilon_backoff: float | None = None
    with_exact_backoff: float | None = None

    def in_search(self, spec: SearchSpec) -> float | None:
        return self.with_exact_backoff if spec.copies_by_history else self.with_epsilon_backoff


class ReferenceScorer:
    """Gives a reference the cost that it has in a recognizer's own search space."""

    def __init__(self, recognizer: Recognizer) -> None:
        self._graph = recognizer.graph
        self._forced = ForcedSearch(recognizer)
        self._word_penalty = recognizer.options.word_penalty
        self._grammar = None if self._graph.language.backoff_labels else stored_grammar(self._graph)

    def costs(self, name: str, words: Sequence[str], blocks: ScoreBlocks) -> ReferenceCosts:
        graph = self._graph
        entries = pronounce(graph, words)
        if entries.keys() != set(words):
            return ReferenceCosts()
        sentence = Sentence([entries[word] for word in words], len(words))
        try:
            spoken = self._forced.search(sentence, blocks, name).cost + self._word_penalty * len(words)
        except Error:
            spoken = math.inf
        labels = graph.words.labels_of(words)
        exact = graph.language.lm_cost([graph.words.names[label] for label in labels])
        bypassing = exact if self._grammar is None else _algorithms.output_cost(self._grammar, labels)[0]
        assert bypassing is not None
        return ReferenceCosts(spoken + bypassing, spoken + (bypassing if exact is None else exact))


def verdict(result: Result, is_right: bool, reference: float | None) -> str:
    """A reference that costs less than the result was pruned. One that costs more lost on the models' own terms."""
    if is_right:
        return RIGHT
    if reference is None:
        return OUT_OF_VOCABULARY
    return SEARCH_ERROR if reference < (result.cost - MARGIN if result.reached_final else math.inf) else MODEL_ERROR
