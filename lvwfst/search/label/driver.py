"""Sets up the text reader of a folded graph, and the label search that drives it."""

from collections.abc import Callable

from lvwfst.base.writing import has_letters
from lvwfst.graph.data import GraphData
from lvwfst.graph.parts import Network
from lvwfst.search.frame.tables import SearchTables
from lvwfst.search.graph._graph import SearchGraph
from lvwfst.search.graph.labels import OutputLabels
from lvwfst.search.graph.scorers import token_lm
from lvwfst.search.label._reader import TextReader
from lvwfst.search.label._search import LabelSearch
from lvwfst.search.label.settings import label_settings
from lvwfst.search.options import Options


def is_mark(text: bytes) -> bool:
    """Whether a token is special, or only punctuation. An apostrophe is part of a word."""
    return not (text.isspace() or has_letters(text) or b"'" in text or "’".encode() in text)


def reader_maker(graph: GraphData, tables: SearchTables, options: Options) -> Callable[[SearchGraph], TextReader]:
    """Each call makes a reader for one thread, of a search graph over this graph's units."""
    assert graph.model_tokens
    texts = graph.model_tokens.texts
    marks = list(map(is_mark, texts))
    folding = graph.folding
    lm = token_lm(graph)
    return lambda search_graph: TextReader(search_graph, tables, texts, marks, folding, options.word_penalty, lm)


def label_search_maker(
    graph: GraphData, make_graph: Callable[[], SearchGraph], tables: SearchTables, options: Options
) -> Callable[[], LabelSearch]:
    settings = label_settings(graph, tables, options)
    lattice_beam = options.lattice_beam if options.needs_lattice else 0
    make_reader = reader_maker(graph, tables, options)
    return lambda: LabelSearch(make_reader(make_graph()), graph.num_columns, settings, lattice_beam)


def network_search_maker(
    graph: GraphData, network: Network, tables: SearchTables, options: Options
) -> Callable[[], LabelSearch]:
    """For another network over the graph's units, whose arcs' weights are all its costs."""
    outputs = OutputLabels(len(tables.label_costs), last_word=0)
    return label_search_maker(graph, lambda: SearchGraph(network, tables.input_labels, outputs), tables, options)
