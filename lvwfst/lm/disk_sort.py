"""Makes an n-gram store of a file of any size, in little memory, by sorting on disk.

Runs of n-grams are sorted in memory and written out. Merging them gives the trie's columns, which are then packed.
The temporary files have no names, so nothing is left of them however the process ends.
"""

import mmap
import os
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from itertools import groupby
from typing import IO, Any, NamedTuple

import numpy as np

from lvwfst.base.problems import Error, first_line
from lvwfst.base.progress import report
from lvwfst.formats.ngram import store as ngram_store
from lvwfst.formats.ngram.columns import BLOCK_ROWS, Column, blocks_of
from lvwfst.formats.ngram.table import NgramSource, NgramTable
from lvwfst.formats.ngram.trie_levels import Level, tables_of_order
from lvwfst.lm._merging import Merger, sorted_places
from lvwfst.lm.build import warn_of_repeats
from lvwfst.lm.mapped import PackedModel
from lvwfst.lm.model import with_usual_marks

# More would only make the runs fewer, which saves no time.
MOST_SORT_BYTES, LEAST_SORT_BYTES = 256 << 20, 1 << 20
_KEY_BYTES = 20  # What sorting takes for each row, beyond the row
_MOST_BUFFER_BYTES = 1 << 18


class _Run(NamedTuple):
    offset: int
    rows: int
    order: int


class _FileColumn:
    """It is read, not mapped, so that it never counts as the process's memory."""

    def __init__(self, file: IO[bytes], dtype: str) -> None:
        self._file, self._dtype, self._count = file, dtype, 0

    def append(self, values: np.ndarray) -> None:
        self._file.write(values.astype(self._dtype, copy=False).data)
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


def _write_runs(file: IO[bytes], tables: Iterable[NgramTable], order: int, memory: int) -> Iterator[_Run]:
    """The tables have one order. There is at least one run."""
    rows, size = np.empty((max(memory // (4 * (order + 2) + _KEY_BYTES), 1), order + 2), np.int32), 0

    def written() -> _Run:
        run = _Run(file.tell(), size, order)
        for places in blocks_of(sorted_places(rows[:size], rows[:size, :order].max(initial=0) + 1)):
            file.write(rows.take(places, axis=0).data)
        return run

    for table in tables:
        block = np.column_stack([table.words, table.costs.view(np.int32), table.backoffs.view(np.int32)])
        while len(block):
            if size == len(rows):
                yield written()
                size = 0
            fitting, block = block[: len(rows) - size], block[len(rows) - size :]
            rows[size : size + len(fitting)] = fitting
            size += len(fitting)
    yield written()


def _sorted_runs(file: IO[bytes], source: NgramSource, memory: int) -> list[_Run]:
    runs, listed = list[_Run](), list[np.ndarray]()

    def noting_unigrams() -> Iterator[NgramTable]:
        for table in source.blocks:
            if table.order == 1:
                listed.append(table.words[:, 0])
            yield table

    for order, tables in groupby(noting_unigrams(), lambda table: table.order):
        runs += _write_runs(file, tables, order, memory)
    # A word that only longer n-grams have is ruled out as a unigram.
    words = np.setdiff1d(np.arange(len(source.vocabulary), dtype=np.int32), np.concatenate(listed))
    unlisted = NgramTable(words[:, None], np.full(len(words), np.inf, np.float32), np.zeros(len(words), np.float32))
    runs += _write_runs(file, [unlisted], 1, memory)
    file.flush()
    return runs


def _merged_levels(name: str, source: NgramSource, memory: int, files: ExitStack) -> tuple[list[Level], bool]:
    """Also tells whether the file lacked a prefix, whose cost is then NaN."""
    with tempfile.TemporaryFile() as file:
        runs = _sorted_runs(file, source, memory)
        order, done, total = max(run.order for run in runs), 0, sum(run.rows for run in runs)
        merger, buffer_bytes = Merger(file.fileno(), order), min(memory // len(runs), _MOST_BUFFER_BYTES)
        for run in runs:
            merger.add_run(*run, max(buffer_bytes // (4 * (run.order + 2)), 1))
        columns = [[_new_column(files, dtype) for dtype in ("i4", "f4", "f4", "i4")] for _ in range(order)]
        del columns[-1][2:]
        while rows := merger.merge(BLOCK_ROWS):
            if max(merger.counts) > ngram_store.MAX_COUNT:
                raise Error(f"{name}: over {ngram_store.MAX_COUNT:,} n-grams of one order. Prune the model first.")
            for depth, own in enumerate(columns):
                for column, values in zip(own, merger.block(depth), strict=False):
                    column.append(values)
            report("Sorting the LM", done := done + rows, total)
    for own, count in zip(columns[:-1], merger.counts[1:], strict=False):
        own[-1].append(np.array([count]))
    warn_of_repeats(name, merger.repeats)
    return _without_idle_orders([Level(*own) for own in columns]), merger.missing_prefixes > 0


def _new_column(files: ExitStack, dtype: str) -> Any:
    return _FileColumn(files.enter_context(tempfile.TemporaryFile()), dtype)


def _without_idle_orders(levels: list[Level]) -> list[Level]:
    while len(levels) > 1 and not len(levels[-1].costs) and not any(map(np.any, blocks_of(levels[-2].backoffs or ()))):
        levels[-2:] = [Level(*levels[-2][:2])]
    return levels


def packed_on_disk(name: str, vocabulary: Sequence[str], levels: Sequence[Level]) -> PackedModel:
    with _scratch_errors(name), tempfile.TemporaryFile() as file:
        ngram_store.write_store(file, vocabulary, levels)
        file.flush()
        data = np.frombuffer(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ), np.uint8)
    return PackedModel(name, data, is_verified=True)


def _completed_costs(draft: PackedModel, order: int, files: ExitStack) -> Column:
    """A missing prefix gets the cost that back-off gives it."""
    column: _FileColumn = _new_column(files, "f4")
    for table in tables_of_order(draft.levels("sorting"), order):
        is_missing = np.isnan(table.costs)
        table.costs[is_missing] = draft.scorer.last_costs(table.words[is_missing])
        column.append(table.costs)
    return column


def sorted_on_disk(name: str, source: NgramSource, memory: int) -> PackedModel:
    """Gives the n-grams and the warnings that `build_model` would."""
    with _scratch_errors(name), ExitStack() as files:
        levels, lacks_prefixes = _merged_levels(
            name, source, min(max(memory, LEAST_SORT_BYTES), MOST_SORT_BYTES), files
        )
        vocabulary = with_usual_marks(source.vocabulary)
        if lacks_prefixes:
            draft = packed_on_disk(name, vocabulary, levels)
            for order in range(2, len(levels)):
                levels[order - 1] = levels[order - 1]._replace(costs=_completed_costs(draft, order, files))
        return packed_on_disk(name, vocabulary, levels)
