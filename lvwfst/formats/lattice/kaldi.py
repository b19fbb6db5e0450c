"""Kaldi's archives of lattices: text or binary, compact or plain. In text, words are symbols or numbers.

A lattice holds no times, only a transition id for each frame, so those that are read here have all times at 0.

Nor has the format a place for the weights of a path's cost, or for a comment. So ours start with two epsilon arcs whose
costs cancel, which change no path and outlast `cat` and lattice-copy. The first has the word penalty for its graph
cost, and 1 / scale for its acoustic cost, which lattice-scale keeps true. That is negative if the graph costs hold more
than the LM's. A third arc, which costs nothing, says that the LM has backed off exactly.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import TextIO

import numpy as np

from lvwfst.base.files.binary import BinaryReader
from lvwfst.base.problems import Error, StrPath, examples
from lvwfst.formats.fst import openfst
from lvwfst.formats.lattice import _lattices
from lvwfst.formats.lattice.word_links import LINK, NO_WORDS, LinkAlignment, WordLinks, finite
from lvwfst.formats.transcripts import as_id

FRAME_SHIFT = 0.01
# Other models have no transition ids, so each 10 ms of their lattices gets this one.
PLACEHOLDER_ID = 1
_WEIGHT_ARCS = 2
_BINARY_KEY = re.compile(rb"\s*(\S{1,4096}) (?=" + openfst.MAGIC + rb")")
# The digit is the size of a cost.
_ARC_TYPE = re.compile(r"compactlattice([48])4|lattice([48])")
_IDS = re.compile(r"([1-9][0-9]{0,8}(_[1-9][0-9]{0,8})*)?")


def _id_strings(lattice: WordLinks) -> Iterator[str]:
    if (alignment := lattice.alignment) is None:
        frames = np.round(lattice.times / FRAME_SHIFT).astype(int)
        counts = frames[lattice.links["target"]] - frames[lattice.links["source"]]
        return ("_".join([str(PLACEHOLDER_ID)] * count) for count in counts.tolist())
    return ("_".join(map(str, alignment.ids[first:end].tolist())) for first, end in alignment.spans.tolist())


def _links_to_write(lattice: WordLinks, scale: float) -> np.ndarray:
    """The format has two costs for our three. Kaldi counts `other` as the graph's, but rescoring replaces that."""
    links = lattice.links.copy()
    if lattice.alignment or lattice.has_graph_costs:
        links["lm"] += links["other"]
    else:
        links["acoustic"] += links["other"] / np.float32(scale)
    return links


def write_kaldi_lattice(file: TextIO, lattice: WordLinks) -> None:
    """A compact lattice, as text. With true transition ids it is for Kaldi's tools, which want words as numbers."""
    assert lattice.acoustic_scale
    numbers = lattice.alignment.numbers if lattice.alignment else None
    names = ["<eps>", *lattice.words[1:]] if numbers is None else numbers.tolist()
    inverse_scale = (-1 if lattice.has_graph_costs else 1) / lattice.acoustic_scale
    file.write(f"{lattice.id}\n")
    file.write(f"0\t1\t{names[0]}\t{lattice.word_penalty:.8g},{inverse_scale:.8g},\n")
    file.write(f"1\t2\t{names[0]}\t{0 - lattice.word_penalty:.8g},{-inverse_scale:.8g},\n")
    file.write(f"2\t3\t{names[0]}\t0,0,\n" * lattice.has_exact_backoff)
    shift = _WEIGHT_ARCS + lattice.has_exact_backoff  # The states that those arcs have taken
    links = _links_to_write(lattice, lattice.acoustic_scale).tolist()
    for (source, target, word, acoustic, graph, _), ids in zip(links, _id_strings(lattice), strict=True):
        file.write(f"{source + shift}\t{target + shift}\t{names[word]}\t{graph:.5f},{acoustic:.5f},{ids}\n")
    file.write(f"{lattice.end + shift}\t0,0,\n\n")


def _with_own_weights(lattice: WordLinks) -> WordLinks:
    """Reads and removes the arcs that hold a lattice's weights, if it starts with them."""
    assert lattice.alignment
    links, spans = lattice.links, lattice.alignment.spans
    places: list[int] = []
    node = lattice.start
    while len(places) <= _WEIGHT_ARCS:
        leaving = np.flatnonzero(links["source"] == node)
        if len(leaving) != 1 or lattice.words[links["word"][leaving[0]]] not in ("", "0") or np.ptp(spans[leaving[0]]):
            break
        places.append(leaving[0])
        node = int(links["target"][leaving[0]])
    if len(places) < _WEIGHT_ARCS:
        return lattice
    first, second, *third = links[places]
    cancel = first["acoustic"] == -second["acoustic"] and first["lm"] == -second["lm"]
    if not cancel or not 1e-6 <= abs(first["acoustic"]) <= 1e6:
        return lattice
    if third and (third[0]["acoustic"] or third[0]["lm"] or node == lattice.end):
        places.pop()
    kept = np.delete(np.arange(len(links)), places)
    # Rounding undoes that of float32.
    return replace(
        lattice,
        links=links[kept],
        alignment=lattice.alignment.of_links(kept),
        start=int(links["target"][places[-1]]),
        acoustic_scale=float(f"{1 / abs(float(first['acoustic'])):.6g}"),
        word_penalty=float(f"{first['lm']:.6g}"),
        has_graph_costs=bool(first["acoustic"] < 0),
        has_exact_backoff=len(places) > _WEIGHT_ARCS,
    )


def _aligned(lattice: WordLinks, ids: np.ndarray, ends: np.ndarray) -> WordLinks:
    """`ends` has each link's end among the transition ids."""
    spans = np.column_stack([np.r_[0, ends][:-1], ends]).astype(np.int64)
    return _with_own_weights(replace(lattice, alignment=LinkAlignment(ids, spans)))


class _TextLattice:
    """Node 0 is added as the one end, to which each final state leads."""

    def __init__(self, name: str, line: int) -> None:
        self.name, self.line = name, line
        self.nodes, self.words = {-1: 0}, {"": 0}
        self.rows: list[tuple[int, int, int, float, float, float]] = []
        self.ids: list[str] = []

    def add(self, fields: list[str], table: Sequence[str] | None) -> None:
        graph, acoustic, *alignment = fields.pop().split(",") if "," in fields[-1] and len(fields) != 3 else ("0", "0")
        if len(fields) not in (1, 3, 4) or len(alignment) > 1 or min(map(int, fields[:2])) < 0:
            raise ValueError
        source, target = (self.nodes.setdefault(int(state), len(self.nodes)) for state in [*fields, "-1"][:2])
        word = fields[-1] if len(fields) > 1 else ""
        if word.isdecimal() and table is not None and int(word) and not table[int(word)]:
            raise IndexError
        ids = "".join(alignment) if len(fields) < 4 else "" if fields[2] == "0" else fields[2]
        if not _IDS.fullmatch(ids):
            raise ValueError
        label = self.words.setdefault("" if word in NO_WORDS else word, len(self.words))
        self.rows.append((source, target, label, finite(acoustic), finite(graph), 0))
        self.ids.append(ids)

    def finish(self) -> WordLinks:
        joined = "_".join(filter(None, self.ids))
        ids = np.array(joined.split("_") if joined else [], np.int32)
        ends = np.cumsum([own.count("_") + bool(own) for own in self.ids], dtype=np.int64)
        links = np.array(self.rows, LINK)
        times = np.zeros(max(len(self.nodes), 2))
        return _aligned(WordLinks(self.name, list(self.words), links, times, 1, 0, line=self.line), ids, ends)


def read_text_lattices(
    path: StrPath, lines: Iterable[tuple[int, str]], table: Sequence[str] | None
) -> Iterator[WordLinks]:
    """Words stay as the file has them. Those that are numbers must be in `table`, if there is one."""
    lattice, previous = None, 0
    for number, line in lines:
        fields = line.split()
        # A blank line ends a lattice, and a key stands alone on its line.
        is_key = lattice is None or (number > previous + 1 and len(fields) == 1)
        if is_key and lattice:
            yield lattice.finish()
        try:
            if is_key:
                (key,) = fields
                lattice = _TextLattice(key, number)
            elif lattice:
                lattice.add(fields, table)
        except (IndexError, ValueError):
            raise Error(
                f"{path}:{number}: {examples([line])} is not a key, an arc with a known word or a final state of a "
                "Kaldi text lattice. Mend the line."
            ) from None
        previous = number
    if lattice:
        yield lattice.finish()


def starts_binary_lattices(head: bytes) -> bool:
    return bool(_BINARY_KEY.match(head))


def read_binary_lattice(reader: BinaryReader, key: str) -> WordLinks:
    """The reader stands after the key. The words are their numbers, as text."""
    if reader.take(4) != openfst.MAGIC:
        reader.fail(f"no binary lattice starts at byte {reader.position - 4:,}")
    header = openfst.read_header(reader, [])
    arc_type = _ARC_TYPE.fullmatch(header.arc_type)
    if header.kind != "vector" or not arc_type:
        raise Error(f"{reader.path}: {key} is an FST of {header.arc_type[:30]!r} arcs. Give an archive of lattices.")
    most_states = min(reader.remaining, 2**31 - 3)
    if not -1 <= header.start < max(header.states, 1) or not 0 <= header.states <= most_states:
        reader.fail(f"the header of {key} is damaged")
    body = np.frombuffer(reader.data, np.uint8, offset=reader.position)
    unpacked = _lattices.unpack_lattice(body, header.states, bool(arc_type[1]), int(arc_type[1] or arc_type[2]))
    if unpacked is None or unpacked[1].min(initial=1) < 1 or unpacked[0]["word"].min(initial=0) < 0:
        reader.fail(f"it is cut off or damaged in {key}")
    links, ids, ends, size = unpacked
    reader.skip(size)
    numbers, labels = np.unique(np.r_[0, links["word"]], return_inverse=True)
    links["word"] = labels[1:]
    # A lattice with no start is empty. It gets a node that leads nowhere.
    start = header.start if header.start >= 0 else header.states + 1
    words = ["", *map(str, numbers[1:].tolist())]
    return _aligned(WordLinks(key, words, links, np.zeros(header.states + 2), start, header.states, line=0), ids, ends)


def read_binary_lattices(path: StrPath, data: bytes) -> Iterator[WordLinks]:
    reader = BinaryReader(path, "archive of lattices", data)
    while reader.remaining:
        key = _BINARY_KEY.match(data, reader.position) or reader.fail(f"it is cut off at byte {reader.position:,}")
        reader.position = key.end()
        yield read_binary_lattice(reader, as_id(key[1].decode(errors="replace")))
