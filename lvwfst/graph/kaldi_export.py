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

# A line of a list: its words, its phones, and any text after them
_Line = tuple[list[int], list[int], list[str]]


def _write_lines(path: Path, lines: Iterable[Iterable[object]], separator: str = " ") -> None:
    with replacing(path) as file:
        file.writelines(separator.join(map(str, fields)) + "\n" for fields in lines)


def _write_list(stem: Path, graph: GraphData, lines: list[_Line]) -> None:
    """Kaldi keeps each list both by number and by name."""
    word_names, phone_names = graph.word_table.names, graph.phone_table.names
    _write_lines(stem.with_suffix(".int"), ([*words, *phones, *rest] for words, phones, rest in lines))
    _write_lines(
        stem.with_suffix(".txt"),
        (
            [*map(word_names.__getitem__, words), *map(phone_names.__getitem__, phones), *rest]
            for words, phones, rest in lines
        ),
    )


def _pronunciations(graph: GraphData, numbers: np.ndarray) -> Iterator[_Line]:
    """`numbers` has Kaldi's phone for each symbol − 1."""
    lexicon = graph.lexicon
    phones, words = numbers[lexicon.symbols(graph.units) - 1].tolist(), graph.word_table.numbers[lexicon.words].tolist()
    for word, (start, end) in zip(words, pairwise(lexicon.offsets.tolist()), strict=True):
        yield [word, word], phones[start:end], []


def _write_lexicon_lists(graph: GraphData, numbers: np.ndarray, silences: list[int], folder: Path) -> None:
    """`numbers` is int [places, phones]: Kaldi's number for each. `silences` has that of any optional silence."""
    if silences:
        _write_list(folder / "optional_silence", graph, [([], silences, [])])
        _write_lines(folder / "optional_silence.csl", [silences])
    pauses: list[_Line] = [([0, 0], [silence], []) for silence in silences]
    _write_list(folder / "align_lexicon", graph, [*pauses, *_pronunciations(graph, numbers.ravel())])


def write_kaldi_files(graph: GraphData, folder: Path) -> None:
    _write_lines(folder / "num_pdfs", [[graph.hmms.num_columns]])
    if not graph.has("phone_table"):
        return
    table, lists = graph.phone_table, folder / "phones"
    lists.mkdir(exist_ok=True)
    write_symbols(folder / "phones.txt", table.names)
    auxiliary = [number for number, name in enumerate(table.names) if name.startswith("#")]
    _write_list(lists / "disambig", graph, [([], [number], []) for number in auxiliary])
    # As in mkgraph.sh's graph, no arc has these any more.
    _write_lines(folder / "disambig_tid.int", ([graph.transitions.num_ids + 1 + at] for at in range(len(auxiliary))))
    silences = set(np.flatnonzero(table.is_silence).tolist())
    if table.has_places:
        places: list[_Line] = [([], [phone], [PLACE_NAMES[table.places[phone]]]) for phone in table.phones]
        _write_list(lists / "word_boundary", graph, places)
    if graph.has("lexicon"):
        numbers = phones_by_place(table)[1]
        optional = numbers[BETWEEN, graph.units.filler_phones].tolist()
        _write_lexicon_lists(graph, numbers, optional, lists)
        silences.update(optional)
    _write_lines(lists / "silence.csl", [sorted(silences)], ":")
