"""A graph as Graphviz statements."""

from collections.abc import Iterator

from lvwfst.acoustic.hmm.units import ENDS
from lvwfst.base.graphviz import quoted
from lvwfst.base.problems import Error, log, option
from lvwfst.graph.data import GraphData
from lvwfst.graph.inspection import Arc, arcs_of, check_state

MOST_ARCS_OF_A_STATE = 12


def _label(graph: GraphData, arc: Arc) -> str:
    sound = " ".join(arc.phones or map(str, arc.columns)) if arc.hmm else "ε"
    word_end = "#" if arc.columns and graph.hmms.marks[arc.hmm - 1] & ENDS else ""
    return sound + word_end + (f":{arc.word}" if arc.word else "") + (f"/{arc.weight:.2f}" if arc.weight else "")


def graph_dot(graph: GraphData, start: int, max_states: int) -> Iterator[str]:
    """The states nearest to `start`. In a graph too large to show whole, each has only its cheapest arcs."""
    if not (graph.has_static_network or graph.has_phone_network):
        raise Error(f"{graph.name}: it holds no network to draw. Compile it without {option('static', False)}.")
    check_state(graph, start)
    order = [start]
    seen = {start}
    is_whole = graph.num_states <= max_states
    for state in order:
        arcs = sorted(arcs_of(graph, state), key=lambda arc: arc.weight)
        final = float(graph.network.finals[state])
        left_out = 0
        label = f"{state}/{final:.3g}" if final < float("inf") else str(state)
        shape = "doublecircle" if final < float("inf") else "circle"
        yield f"{state} [label={quoted(label)}, shape={shape}, style={'bold' if state == start else 'solid'}]"
        labels: dict[int, list[str]] = {}
        for rank, arc in enumerate(arcs):
            has_room = arc.next_state in seen or len(seen) < max_states
            if not (is_whole or (has_room and rank < MOST_ARCS_OF_A_STATE)):
                left_out += 1
                continue
            if arc.next_state not in seen:
                seen.add(arc.next_state)
                order.append(arc.next_state)
            labels.setdefault(arc.next_state, []).append(_label(graph, arc))
        # Graphviz prints the labels of parallel loops over each other, so parallel arcs share an arrow.
        for target, texts in labels.items():
            yield f"{state} -> {target} [label={quoted(*texts)}]"
        if left_out:
            yield f'more{state} [label="{left_out:,} more", shape=plaintext]; {state} -> more{state} [style=dotted]'
    if len(seen) < graph.num_states:
        others = f"{option('state')} and {option('max_states')} choose others"
        log.info(f"Drew {len(seen):,} of {graph.num_states:,} states. {others}.")
