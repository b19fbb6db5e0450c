"""Tells the errors of a search from those of its models (Huang, Acero and Hon, 13.4)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from lvwfst.alignment.forced import ForcedSearch
from lvwfst.alignment.paths import cutter_for, sentence_fst, with_free_labels
from lvwfst.alignment.sentence import Sentence
from lvwfst.base.problems import Error
from lvwfst.biasing.pronouncer import pronounce
from lvwfst.compiler.direct.rebuilding import stored_grammar
from lvwfst.decoding.recognizer import Recognizer, ScoreBlocks
from lvwfst.decoding.result import Result
from lvwfst.decoding.search_pool import Pool
from lvwfst.decoding.utterance import Utterance
from lvwfst.graph import _algorithms
from lvwfst.graph.parts import Network
from lvwfst.search.frame.tables import search_tables
from lvwfst.search.label.driver import network_search_maker
from lvwfst.search.spec import SearchSpec

VERDICTS = ("right", "search error", "model error", "out of vocabulary")
RIGHT, SEARCH_ERROR, MODEL_ERROR, OUT_OF_VOCABULARY = VERDICTS
# Of a wrong result, where the graph keeps no language to score the reference with
NOT_JUDGED = "not judged"
# Above the rounding of a long path's cost
MARGIN = 0.02
# For the label search of a reference
FORCED_BEAM_FACTOR = 3
FORCED_MAX_ACTIVE = 32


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
        self._recognizer = recognizer
        self._forced = None if self._graph.is_folded else ForcedSearch(recognizer)
        self._word_penalty = recognizer.options.word_penalty
        self._grammar = None if self._graph.language.backoff_labels else stored_grammar(self._graph)

    def _cost_of_sound(self, sentence: Sentence, blocks: ScoreBlocks, name: str) -> float:
        """The label search cannot be exact, so for a folded graph this may be too high."""
        if self._forced:
            return self._forced.search(sentence, blocks, name).cost
        graph = self._graph
        own = self._recognizer.options
        options = replace(own, beam=FORCED_BEAM_FACTOR * own.beam, max_active=FORCED_MAX_ACTIVE)
        network = Network.of(sentence_fst(cutter_for(graph), sentence.entries))
        tables = with_free_labels(search_tables(graph, graph.units.hmms, options), 0)
        search = Pool(network_search_maker(graph, network, tables, options)).borrow(self._recognizer.model.joiner())
        Utterance(graph, options, search, name).read(blocks)
        _, cost, complete, _ = search.finish()
        return cost if complete else math.inf

    def costs(self, name: str, words: Sequence[str], blocks: ScoreBlocks) -> ReferenceCosts:
        graph = self._graph
        if graph.is_folded:
            words = self._recognizer.lists.pronouncer.normalizer.words(" ".join(words))
        entries = pronounce(graph, words)
        if entries.keys() != set(words):
            return ReferenceCosts()
        sentence = Sentence([entries[word] for word in words], len(words))
        try:
            spoken = self._cost_of_sound(sentence, blocks, name) + self._word_penalty * len(words)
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
