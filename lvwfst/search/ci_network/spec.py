"""The row of the search over a context-independent network."""

from lvwfst.base.problems import option
from lvwfst.graph.data import GraphData
from lvwfst.graph.language import StoredWholeLm
from lvwfst.search.frame.next_phones import with_next_phones
from lvwfst.search.frame.tables import search_tables
from lvwfst.search.graph.scorers import search_graph_maker
from lvwfst.search.options import Options
from lvwfst.search.spec import SearchMaker, SearchSpec, lacks_language, lacks_phones


def _prepare(graph: GraphData, options: Options) -> SearchMaker:
    from lvwfst.search.ci_network._search import ContextSearch

    units, context = graph.units, graph.units.context_rule()
    if graph.has_phone_network:
        network, chains = graph.network, graph.chains
    else:
        from lvwfst.compiler.direct.rebuilding import plain_phone_network

        built = CI_NETWORK.shared_space(graph, options, lambda: plain_phone_network(graph))
        network, chains = built, built.chains
    tables = with_next_phones(search_tables(graph, units.hmms, options), units, options)
    # Its input labels are the lexicon's symbols. Only hotwords would read more of them than how many there are.
    make_graph = search_graph_maker(graph, network, tables.input_labels._replace(last=len(context.rows)))
    return lambda: ContextSearch(make_graph(), chains, context, tables, options)


def _lacks(graph: GraphData) -> str | None:
    if isinstance(graph.language, StoredWholeLm):
        return f"compiles the whole LM, so it needs a graph compiled without {option('static_ngrams')}"
    return lacks_phones(graph) or (None if graph.has_phone_network else lacks_language(graph))


CI_NETWORK = SearchSpec(
    "ci-network", _prepare, _lacks, walks_network=lambda graph: graph.has_phone_network, drives_search_graph=True
)
