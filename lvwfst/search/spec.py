"""What lvwfst needs to know of a search. searches.py has the table of them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TypeVar

from lvwfst.acoustic.family import Preset
from lvwfst.base.problems import option
from lvwfst.graph.data import GraphData
from lvwfst.search.frame._loop import Search
from lvwfst.search.options import Options

# Each call makes a search for one thread.
SearchMaker = Callable[[], Search]
Space = TypeVar("Space")


@dataclass(frozen=True)
class SearchSpec:
    """A reason is the end of a sentence that starts with the search's name, such as "needs an n-gram LM"."""

    name: str
    prepare: Callable[[GraphData, Options], SearchMaker]  # Does once what is slow to set up
    # What it needs that a graph does not store, if there is something
    lacks: Callable[[GraphData], str | None] = lambda graph: None
    # Why it cannot serve this graph's own language or model
    objection: Callable[[GraphData, Options], str | None] = lambda graph, options: None
    # Whether it walks the graph's stored network, which makes it that graph's default
    walks_network: Callable[[GraphData], bool] = lambda graph: False
    options: tuple[str, ...] = ()  # Those that shape its search space, as opposed to beams and weights
    drives_search_graph: bool = False  # If so, it applies every word scorer, and not only the graph's own LM.
    takes_biasing: bool = False  # Hotwords and the values of slots
    reads_text: bool = False  # If so it serves the folded graphs, and otherwise all others.
    makes_lattices: bool = True
    streams: bool = True
    # Whether it keeps a copy of its network for each LM history, and so backs off exactly
    copies_by_history: bool = False
    # For a graph and an acoustic scale
    presets: Callable[[GraphData, float], Mapping[str, Preset]] = lambda graph, scale: graph.family.presets
    max_active_factor: int = 1  # Times the preset's limit on active HMMs

    def why_unusable(self, graph: GraphData) -> str | None:
        """Why it cannot run over what a graph stores, if there is a reason."""
        if self.reads_text == graph.is_folded:
            return self.lacks(graph)
        if self.reads_text:
            return f"needs a graph compiled with {option('fold', True)}"
        return "needs scores by frame" if graph.family.always_folds else f"needs a graph with {option('fold', False)}"

    def shared_space(self, graph: GraphData, options: Options, make: Callable[[], Space]) -> Space:
        """Decoders that differ only in their beams and weights share a search space while one of them lives."""
        key = (self.name, *(getattr(options, name) for name in self.options))
        graph.search_spaces[key] = space = graph.search_spaces.get(key) or make()
        return space


def lacks_language(graph: GraphData) -> str | None:
    return graph.language.why_not_expandable if graph.is_compiled else "needs a lexicon, which an imported graph lacks"


def lacks_phones(graph: GraphData) -> str | None:
    return None if graph.family.has_phones else "needs an HMM model"
