"""The native searches of one graph under one set of options."""

from collections.abc import Mapping

from lvwfst.acoustic.joiner import Joiner
from lvwfst.base.problems import option
from lvwfst.biasing.hotwords import Weighing
from lvwfst.biasing.lists import Biasing
from lvwfst.graph.checks import damage_errors
from lvwfst.graph.data import GraphData
from lvwfst.graph.language import StoredGrammar
from lvwfst.search.frame._loop import Search
from lvwfst.search.graph.scorers import scorers_for
from lvwfst.search.label._search import LabelSearch
from lvwfst.search.phone_loop import phone_loop_maker
from lvwfst.search.searches import SEARCHES, refusal, resolve_options, search_maker, with_graph_weights
from lvwfst.search.spec import SearchMaker


class Pool:
    """A search serves one utterance at a time, so each borrows its own. Threads may share a pool."""

    def __init__(self, make_search: SearchMaker) -> None:
        self._make_search = make_search
        self._idle = [make_search()]

    def borrow(self, joiner: Joiner | None = None) -> Search:
        """A transducer's search needs its model's `joiner`."""
        try:
            search = self._idle.pop()
        except IndexError:
            search = self._make_search()
        if joiner:
            assert isinstance(search, LabelSearch)
            search.use_joiner(joiner)
        return search

    def give_back(self, search: Search) -> None:
        self._idle.append(search)


class Searches:
    """Those that decode, and for a graph that rejects other speech, those of its phone loop."""

    def __init__(self, graph: GraphData, given: Mapping[str, object]) -> None:
        self._graph = graph
        # With today's weights, as `tune` may yet change the graph's. What is left out may follow from the lists.
        self.given = with_graph_weights(graph, given)
        self.options = resolve_options(graph, self.given)
        self.spec = SEARCHES[self.options.search]
        # None where it follows from the list
        hotword_weight = None if given.get("hotword_weight") is None else self.options.hotword_weight
        self.weighing = Weighing(hotword_weight, self.options.acoustic_scale)
        with damage_errors(graph.name):
            self.main = Pool(search_maker(graph, self.options))
            self.loops = Pool(phone_loop_maker(graph, self.options)) if graph.manifest.recipe.rejection else None
            self.join_sections = self._can_join_sections()

    def _can_join_sections(self) -> bool:
        """Two paths can be joined where their words have times, and their last few words settle their future."""
        graph = self._graph
        if not (graph.family.searches_in_sections and self.spec.streams and graph.hmms.marks.any()):
            return False
        if self.options.needs_lattice or isinstance(graph.language, StoredGrammar):
            return False
        return all(scorer.is_own_lm for scorer in scorers_for(graph).values())

    def require_hotwords(self) -> None:
        if not self.spec.takes_biasing:
            usable = (one for one in SEARCHES.values() if one.reads_text == self._graph.is_folded)
            able = " or ".join(option("search", one.name) for one in usable if one.takes_biasing)
            raise refusal(self._graph, self.spec.name, f"cannot take {option('hotwords')}, which need {able}")

    def borrow(self, biasing: Biasing, joiner: Joiner | None = None) -> Search:
        search = self.main.borrow(joiner)
        if self.spec.takes_biasing:
            search.use(biasing.automaton, biasing.filling)
        return search
