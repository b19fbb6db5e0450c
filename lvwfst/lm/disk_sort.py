"""Makes an n-gram store of a file of any size, in little memory, by sorting on disk.

Runs of n-grams are sorted in memory and written out. Merging them gives the trie's columns, which are then packed.
The temporary files have no names, so nothing is left of them however the process ends.
"""

import mmap
import os
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from itertools import groupby
from typing import IO, NamedTuple

import numpy as np

from lvwfst.base.problems import Error, first_line
from lvwfst.base.progress import report
from lvwfst.formats.ngram import store as ngram_store
from lvwfst.formats.ngram.columns import Column
from lvwfst.formats.ngram.table import NgramSource
from lvwfst.formats.ngram.trie_levels import Level, tables_of_order
from lvwfst.lm.mapped import PackedModel
from lvwfst.lm.model import with_usual_marks
from lvwfst.lm.sorting import Run, merge, rows_of, sorted_run, without_idle_orders

# More would only make the runs fewer, which saves no time.
MOST_SORT_BYTES, LEAST_SORT_BYTES = 256 << 20, 1 << 20
_KEY_BYTES = 28  # What sorting takes for each row, beyond the row
_MOST_BUFFER_BYTES = 1 << 18


class _Place(NamedTuple):
    """Of a run in the temporary file."""

    offset: int
    rows: int
    order: int


class _FileColumn:
    """It is read, not mapped, so that it never counts as the process's memory."""

    def __init__(self, file: IO[bytes], dtype: str) -> None:
        self._file = file
        self._dtype = dtype
        self._count = 0

    def append(self, values: np.ndarray) -> None:
        self._file.write(values.data)
        self._count += len(values)

    def __len__(self) -> int:
        return self._count

    def __getitem__(self, rows: slice) -> np.ndarray:
        start, stop, _ = rows.indices(self._count)
        self._file.flush()
        return np.frombuffer(os.pread(self._file.fileno(), 4 * (stop - start), 4 * start), self._dtype)


@contextmanager
def _scratch_errors(name: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise Error(
            f"{name}: cannot sort its n-grams in {tempfile.gettempdir()}: {error.strerror or first_line(error)}. "
            "Set TMPDIR to a folder with about 40 free bytes for each n-gram."
        ) from None


def _write_runs(file: IO[bytes], source: NgramSource, memory: int) -> Iterator[_Place]:
    """Each order has at least one."""

    def written(rows: np.ndarray) -> _Place:
        place = _Place(file.tell(), len(rows), rows.shape[1] - 2)
        for block in sorted_run(rows, len(source.vocabulary)):
            file.write(block.data)
        return place

    for order, tables in groupby(source.blocks, lambda table: table.order):
        rows = np.empty((max(memory // (4 * (order + 2) + _KEY_BYTES), 1), order + 2), np.int32)
        size = 0
        for block in map(rows_of, tables):
            while len(block):
                if size == len(rows):
                    yield written(rows)
                    size = 0
                fitting, block = np.split(block, [len(rows) - size])
                rows[size : size + len(fitting)] = fitting
                size += len(fitting)
        yield written(rows[:size])


def _read_runs(file: IO[bytes], places: Sequence[_Place], memory: int) -> list[Run]:
    """They share the memory, and one progress bar."""
    done = 0
    total = sum(place.rows for place in places)

    def run(offset: int, rows: int, order: int) -> Run:
        nonlocal done
        row_bytes = 4 * (order + 2)
        step = max(min(memory // len(places), _MOST_BUFFER_BYTES) // row_bytes, 1)
        for first in range(0, rows, step):
            count = min(step, rows - first)
            data = os.pread(file.fileno(), count * row_bytes, offset + first * row_bytes)
            yield np.frombuffer(data, np.int32).reshape(count, order + 2)
            done += count
            report("Sorting the LM", done, total)

    file.flush()
    return [run(*place) for place in places]


def packed_on_disk(name: str, vocabulary: Sequence[str], levels: Sequence[Level]) -> PackedModel:
    with _scratch_errors(name), tempfile.TemporaryFile() as file:
        ngram_store.write_store(file, vocabulary, levels)
        file.flush()
        data = np.frombuffer(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ), np.uint8)
    return PackedModel(name, data, is_verified=True)


def _completed_costs(draft: PackedModel, order: int, file: IO[bytes]) -> Column:
    """A missing prefix gets the cost that back-off gives it."""
    column = _FileColumn(file, "f4")
    for table in tables_of_order(draft.levels("sorting"), order):
        is_missing = np.isnan(table.costs)
        table.costs[is_missing] = draft.scorer.last_costs(table.words[is_missing])
        column.append(table.costs)
    return column


def sorted_on_disk(name: str, source: NgramSource, memory: int) -> PackedModel:
    """Gives the n-grams and the warnings that `build_model` would."""
    memory = min(max(memory, LEAST_SORT_BYTES), MOST_SORT_BYTES)
    with _scratch_errors(name), ExitStack() as files:

        def scratch() -> IO[bytes]:
            return files.enter_context(tempfile.TemporaryFile())

        with scratch() as file:
            places = list(_write_runs(file, source, memory))
            order = places[-1].order
            columns = [[_FileColumn(scratch(), dtype) for dtype in ("i4", "f4", "f4", "i4")] for _ in range(order)]
            del columns[-1][2:]
            lacks_prefixes = merge(name, len(source.vocabulary), _read_runs(file, places, memory), columns)
        levels = without_idle_orders([Level(*own) for own in columns])
        if any(len(level.costs) > ngram_store.MAX_COUNT for level in levels):
            raise Error(f"{name}: over {ngram_store.MAX_COUNT:,} n-grams of one order. Prune the model first.")
        vocabulary = with_usual_marks(source.vocabulary)
        if lacks_prefixes:
            draft = packed_on_disk(name, vocabulary, levels)
            for order in range(2, len(levels)):
                levels[order - 1] = levels[order - 1]._replace(costs=_completed_costs(draft, order, scratch()))
        return packed_on_disk(name, vocabulary, levels)
