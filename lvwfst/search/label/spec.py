"""The row of the label search."""

from collections.abc import Mapping

from lvwfst.acoustic.family import Preset
from lvwfst.graph.data import GraphData
from lvwfst.search.frame.tables import search_tables
from lvwfst.search.graph.scorers import search_graph_maker
from lvwfst.search.label.driver import label_search_maker
from lvwfst.search.label.settings import takes_any_text
from lvwfst.search.options import Options
from lvwfst.search.spec import SearchMaker, SearchSpec

_FOR_OPEN = {"fast": Preset(2, 2), "default": Preset(5, 4), "accurate": Preset(10, 16)}
# The blank is always allowed, and a word that the model did not expect must keep up with it until the end.
_FOR_CLOSED = {"fast": Preset(10, 4), "default": Preset(15, 8), "accurate": Preset(25, 32)}


def _prepare(graph: GraphData, options: Options) -> SearchMaker:
    tables = search_tables(graph, graph.hmms, options)
    return label_search_maker(graph, search_graph_maker(graph, graph.network, tables.input_labels), tables, options)


def _presets(graph: GraphData, acoustic_scale: float) -> Mapping[str, Preset]:
    """Regrets are nats, so the beams follow the scale. docs/transducers.md has the figures behind them."""
    in_nats = _FOR_OPEN if takes_any_text(graph) else _FOR_CLOSED
    # With no joiner to run, hypotheses are cheap.
    factor = 1 if graph.family.always_folds else 4
    return {name: Preset(one.beam * acoustic_scale, one.max_active * factor) for name, one in in_nats.items()}


LABEL = SearchSpec(
    "label",
    _prepare,
    walks_network=lambda graph: graph.is_folded,
    drives_search_graph=True,
    takes_biasing=True,
    reads_text=True,
    presets=_presets,
)
