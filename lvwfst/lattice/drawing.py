"""A lattice as Graphviz statements."""

from collections.abc import Iterator, Sequence

import numpy as np

from lvwfst.base.graphviz import quoted


def lattice_dot(
    words: Sequence[str], links: np.ndarray, times: np.ndarray, costs: np.ndarray, is_best: np.ndarray
) -> Iterator[str]:
    """`costs` and `is_best` have one entry for each link. The best path is bold."""
    for node, time in enumerate(times.tolist()):
        yield f'{node} [label="{time:.2f}", shape={"doublecircle" if node == len(times) - 1 else "circle"}]'
    for link, cost, bold in zip(links, costs, is_best, strict=True):
        text = quoted(f"{words[link['word']] or 'ε'}/{cost:.2f}")
        yield f"{link['source']} -> {link['target']} [label={text}, style={'bold' if bold else 'solid'}]"
