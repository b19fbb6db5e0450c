"""The files that mkgraph.sh leaves beside HCLG.fst, for Kaldi's scripts and Vosk."""

from collections.abc import Iterable, Iterator
from itertools import pairwise
from pathlib import Path

import numpy as np

from lvwfst.acoustic.hmm.units import BETWEEN
from lvwfst.acoustic.kaldi.units import phones_by_place
from lvwfst.base.files.output import replacing
from lvwfst.formats.fst.symbols import write_symbols
from lvwfst.formats.kaldi.phones import PLACE_NAMES
from lvwfst.graph.data import GraphData
from lvwfst.graph.extras import KaldiTables

# A line of a list: its words, its phones, and any text after them
_Line = tuple[list[int], list[int], list[str]]


def _write_lines(path: Path, lines: Iterable[Iterable[object]], separator: str = " ") -> None:
    with replacing(path) as file:
        file.writelines(separator.join(map(str, fields)) + "\n" for fields in lines)


def _pronunciations(graph: GraphData, phone_numbers: np.ndarray, word_numbers: np.ndarray) -> Iterator[_Line]:
    """Takes Kaldi's number for each symbol − 1, and for each output label."""
    lexicon = graph.lexicon
    phones = phone_numbers[lexicon.symbols(graph.units) - 1].tolist()
    words = word_numbers[lexicon.words].tolist()
    for word, (start, end) in zip(words, pairwise(lexicon.offsets.tolist()), strict=True):
        yield [word, word], phones[start:end], []


def write_kaldi_files(graph: GraphData, tables: KaldiTables, folder: Path) -> None:
    _write_lines(folder / "num_pdfs", [[graph.hmms.num_columns]])
    if (table := tables.phone_table) is None:
        return
    word_names = tables.word_table.names
    lists = folder / "phones"
    lists.mkdir(exist_ok=True)

    def write_list(name: str, lines: list[_Line]) -> None:
        """Kaldi keeps each list both by number and by name."""
        _write_lines(lists / f"{name}.int", ([*words, *phones, *rest] for words, phones, rest in lines))
        named = (
            [*map(word_names.__getitem__, words), *map(table.names.__getitem__, phones), *rest]
            for words, phones, rest in lines
        )
        _write_lines(lists / f"{name}.txt", named)

    write_symbols(folder / "phones.txt", table.names)
    auxiliary = [number for number, name in enumerate(table.names) if name.startswith("#")]
    write_list("disambig", [([], [number], []) for number in auxiliary])
    # As in mkgraph.sh's graph, no arc has these any more.
    _write_lines(folder / "disambig_tid.int", ([tables.transitions.num_ids + 1 + at] for at in range(len(auxiliary))))
    if table.has_places:
        write_list("word_boundary", [([], [phone], [PLACE_NAMES[table.places[phone]]]) for phone in table.phones])
    silences = set(np.flatnonzero(table.is_silence).tolist())
    if graph.is_compiled:
        numbers = phones_by_place(table)[1]  # int [places, phones]
        optional = numbers[BETWEEN, graph.units.filler_phones].tolist()
        if optional:
            write_list("optional_silence", [([], optional, [])])
            _write_lines(lists / "optional_silence.csl", [optional])
        pauses: list[_Line] = [([0, 0], [silence], []) for silence in optional]
        write_list("align_lexicon", [*pauses, *_pronunciations(graph, numbers.ravel(), tables.word_table.numbers)])
        silences.update(optional)
    _write_lines(lists / "silence.csl", [sorted(silences)], ":")
