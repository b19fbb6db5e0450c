"""Kaldi's decision tree, binary or text, which gives each HMM state its pdf in each context."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from lvwfst.base.problems import StrPath
from lvwfst.formats.kaldi.io import KaldiReader
from lvwfst.formats.kaldi.transitions import MAX_PDFS, MAX_PHONES

MAX_WIDTH = 15
# Leaves times the values that a question can name
MAX_CELLS = 1 << 28
# Questions about the pdf class have this key. Those about a phone have its place in the context.
_PDF_CLASS = -1
# A set of values is the bits of an integer, and this is the set of all.
_ANY = -1

# For each place in the context, and then for the pdf class, the values that lead to a node
_Path = tuple[int, ...]


@dataclass(frozen=True)
class Tree:
    """The tree as the list of its leaves. Phone 0 is the context beyond an utterance's edge."""

    width: int  # How many phones a context has: 3 for triphones
    center: int  # The place of the phone itself
    pdfs: np.ndarray  # int32 [leaves]
    paths: list[_Path]  # By leaf
    last_phone: int  # The highest that a question names

    def phones_at(self, offset: int, size: int) -> np.ndarray:
        """bool [leaves, size]: the phones that may stand this far from the center for a leaf to be reached."""
        place = self.center + offset
        return _as_table([path[place] if 0 <= place < self.width else _ANY for path in self.paths], size)

    def pdf_classes(self, size: int) -> np.ndarray:
        """bool [leaves, size]: likewise."""
        return _as_table([path[_PDF_CLASS] for path in self.paths], size)


def _as_table(sets: list[int], size: int) -> np.ndarray:
    packed = b"".join((values & (1 << size) - 1).to_bytes(-(-size // 8), "little") for values in sets)
    return np.unpackbits(np.frombuffer(packed, np.uint8).reshape(len(sets), -1), 1, size, "little").view(bool)


class _Parser:
    """It keeps its own stack, as a tree may be deeper than Python's."""

    def __init__(self, reader: KaldiReader, width: int) -> None:
        self._reader, self._width, self.last_phone = reader, width, 0

    def leaves(self) -> Iterator[tuple[int, _Path]]:
        reader = self._reader
        pending: list[_Path | str] = [(_ANY,) * (self._width + 1)]  # Nodes to read, and closing brackets
        while pending:
            path = pending.pop()
            if isinstance(path, str):
                reader.expect(path)
            elif (kind := reader.expect("CE", "SE", "TE", "NULL")) == "CE":
                yield reader.whole(), path
            elif kind != "NULL":
                pending += reversed(self._children(kind, path))

    def _children(self, kind: str, path: _Path) -> list[_Path | str]:
        """A split has a child for yes and one for no, and a table one for each value."""
        reader, key = self._reader, self._reader.whole()
        values = reader.whole_vector().tolist() if kind == "SE" else range(reader.whole())
        if not _PDF_CLASS <= key < self._width or len(values) > MAX_PHONES:
            reader.damaged()
        if not 0 <= min(values, default=0) <= max(values, default=0) < MAX_PHONES:
            reader.damaged()
        if key != _PDF_CLASS and kind == "SE":
            self.last_phone = max([self.last_phone, *values])
        if kind == "SE":
            yes = sum(1 << value for value in set(values))
            answers, (opening, closing) = [yes, ~yes], "{}"
        else:
            answers, (opening, closing) = [1 << value for value in values], "()"
        reader.expect(opening)
        key %= len(path)
        return [*((*path[:key], path[key] & answer, *path[key + 1 :]) for answer in answers), closing]


def read_tree(path: StrPath, partner: StrPath | None = None) -> Tree:
    reader = KaldiReader(path, "Kaldi tree", partner)
    reader.expect("ContextDependency")
    width, center = reader.whole(), reader.whole()
    if not 0 <= center < width <= MAX_WIDTH:
        reader.damaged()
    reader.expect("ToPdf")
    parser, pdfs, paths = _Parser(reader, width), [], []
    for pdf, leaf in parser.leaves():
        pdfs.append(pdf)
        paths.append(leaf)
        if len(pdfs) * parser.last_phone > MAX_CELLS:
            reader.fail(f"its leaves times its phones are over {MAX_CELLS:,}")
    reader.expect("EndContextDependency")
    if not pdfs or not 0 <= min(pdfs) <= max(pdfs) < MAX_PDFS:
        reader.fail(f"its pdfs are not numbered from 0 to below {MAX_PDFS:,}")
    return Tree(width, center, np.array(pdfs, np.int32), paths, parser.last_phone)
