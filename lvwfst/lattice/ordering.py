"""Numbers a lattice's nodes from its start to its end, and sorts its links by their sources."""

from dataclasses import replace

import numpy as np

from lvwfst.base.problems import Error, StrPath
from lvwfst.formats.lattice.word_links import LINK, WordLinks
from lvwfst.lattice import _algorithms


def with_nodes(order: np.ndarray, links: np.ndarray, num_nodes: int) -> tuple[np.ndarray, np.ndarray]:
    """Renumbers the nodes as `order` lists them. It must name both ends of every link.

    Returns the new links, and the old place of each.
    """
    numbers = np.zeros(num_nodes, np.int32)
    numbers[order] = np.arange(len(order))
    places = np.argsort(numbers[links["source"]], kind="stable")
    links = links[places]
    links["source"], links["target"] = numbers[links["source"]], numbers[links["target"]]
    return links, places


def _with_plain_ends(plain: WordLinks) -> WordLinks:
    """A new first and last node let the file's own have links in and out, or be the same."""
    start, end, links, size = plain.start, plain.end, plain.links, len(plain.times)
    if start != end and start not in links["target"] and end not in links["source"]:
        return plain
    added, alignment = np.array([(size, start, 0, 0, 0, 0), (end, size + 1, 0, 0, 0, 0)], LINK), plain.alignment
    if alignment:
        alignment = replace(alignment, spans=np.pad(alignment.spans, ((0, 2), (0, 0))))
    times = np.r_[plain.times, plain.times[[start, end]]]
    return replace(plain, links=np.r_[links, added], times=times, start=size, end=size + 1, alignment=alignment)


def in_order(path: StrPath, plain: WordLinks) -> WordLinks:
    plain = _with_plain_ends(plain)
    start, end, size = plain.start, plain.end, len(plain.times)
    order = _algorithms.order_nodes(plain.links[np.argsort(plain.links["source"], kind="stable")], size)
    if len(order) < size:
        raise Error(f"{plain.where(path)}: the lattice has a cycle. Remove the link that leads back.")
    order = np.r_[start, order[(order != start) & (order != end)], end]
    links, places = with_nodes(order, plain.links, size)
    alignment = plain.alignment and plain.alignment.of_links(places)
    return replace(plain, links=links, times=plain.times[order], start=0, end=size - 1, alignment=alignment)
