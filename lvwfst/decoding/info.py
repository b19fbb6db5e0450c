"""Describes a graph, with the searches that can run over it."""

from typing import Any

from lvwfst.base.problems import StrPath, log
from lvwfst.graph.graph import Graph, graph_of
from lvwfst.search.searches import searches_for


def info(graph: Graph | StrPath, *, verify: bool = False) -> dict[str, Any]:
    """Describes a graph.

    Args:
        graph: A `Graph`, or its folder.
        verify: Reads all of it first, as `Graph.verify` does.

    Returns:
        The object that `lvwfst info` prints as JSON: its model, sizes, searches, default weights, recipe and stages.

    Example:
        >>> import lvwfst
        >>> from lvwfst import examples
        >>> lvwfst.info(examples.graph())["searches"]
        ['static', 'tree', 'linear', 'single-tree']
    """
    graph = graph_of(graph)
    data, stored = graph.data, graph.data.manifest.to_json()
    if verify:
        graph.verify()
        log.info(f"{data.name}: the graph is sound.")
    return {
        "format_version": data.packed.format_version,
        "model": graph.model,
        "family": data.family.name,
        "states": graph.num_states,
        "arcs": graph.num_arcs,
        "words": len(data.vocabulary),
        "columns": graph.num_columns,
        "frame_shift": graph.frame_shift,
        "bytes": data.packed.num_bytes,
        "searches": searches_for(data),
        **{name: stored[name] for name in ("defaults", "recipe", "stages")},
    }
