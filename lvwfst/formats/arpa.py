"""ARPA back-off language models."""

import math
import re
from collections.abc import Sequence
from typing import NoReturn, TextIO

import numpy as np

from lvwfst.formats._arpa import LineParser, LineWriter
from lvwfst.formats.ngram_table import MAX_ORDER, NgramTable
from lvwfst.formats.text import text_blocks
from lvwfst.problems import Error, StrPath, examples, log, option

COST_PER_LOG10 = np.float32(-math.log(10))
# Rounding in a trainer leaves log probabilities a little above zero. More than this is no probability.
MAX_POSITIVE_LOG10 = 0.1

_ROWS_PER_WRITE = 1 << 14
_COUNT = re.compile(r"ngram\s+(\d{1,9})\s*=\s*(\d{1,18})")
_SECTION = re.compile(r"\\(\d{1,9})-grams:")
_LEXICON_LINE = re.compile(r"\S+(\s+[\d.]+)?(\s+[A-Za-z@]{1,3}\d?)+")
_COMPLAINTS = {
    "probability": "does not start with a log probability",
    "few": "has too few words for a {order}-gram",
    "backoff": "has something other than a back-off weight after its {order} words",
    "many": "has too many fields for a {order}-gram",
}


class _Reader:
    """Follows the headings of one file, and hands the lines between them to the native parser."""

    def __init__(self, path: StrPath) -> None:
        self.path = path
        self.line = 1
        self.order = 0
        self.in_data = self.ended = False
        self.first_line = ""
        self.counts: dict[int, int] = {}
        self.parts: list[list[NgramTable]] = []
        self.positive: list[np.ndarray] = []
        self.parser = LineParser()

    def fail(self, what: str) -> NoReturn:
        raise Error(f"{self.path}:{self.line}: {what}")

    def read(self, block: bytes) -> None:
        position = 0
        while position < len(block) and not self.ended:
            stop = "heading"
            if self.order:
                stop, position = self._ngrams(block, position)
                if stop == "block":
                    return
            end = block.index(b"\n", position)
            text = block[position:end].decode().strip()
            if stop == "heading":
                self._heading(text)
            elif text:
                what = _COMPLAINTS[stop].format(order=self.order)
                self.fail(f"{examples([text])} {what}. Mend the line, or copy the file again if it is cut off.")
            self.line, position = self.line + 1, end + 1

    def _ngrams(self, block: bytes, start: int) -> tuple[str, int]:
        stop, end, words, logs, backoffs = self.parser.parse(block, start, self.order)
        if logs.max(initial=0) > MAX_POSITIVE_LOG10:
            filled = [number for number, line in enumerate(block[start:end].split(b"\n")) if line.strip(b" \t")]
            worst = int(np.argmax(logs > MAX_POSITIVE_LOG10))
            self.line += filled[worst]
            self.fail(f"{logs[worst]:g} is above 0, so it is no log10 probability. Mend the line.")
        self.positive.append(words[logs > 0])
        self.parts[-1].append(NgramTable(words, np.minimum(logs, 0) * COST_PER_LOG10, backoffs * COST_PER_LOG10))
        self.line += block.count(b"\n", start, end)
        return stop, end

    def _heading(self, text: str) -> None:
        if not self.in_data:
            self.in_data = text == "\\data\\"
            if not self.first_line and not text.startswith(";;;"):
                self.first_line = text
        elif section := _SECTION.fullmatch(text):
            if int(section[1]) != self.order + 1:
                self.fail(f"{text} stands where \\{self.order + 1}-grams: should. Put the sections in order.")
            if self.order == MAX_ORDER:
                self.fail(f"orders above {MAX_ORDER} are not supported. Train a model of lower order.")
            self.order += 1
            self.parts.append([])
        elif text == "\\end\\":
            self.ended = True
        elif not self.order and (count := _COUNT.fullmatch(text)):
            self.counts[int(count[1])] = int(count[2])
        elif text:
            self.fail(f"{examples([text])} is not an ARPA count or heading. Remove or mend the line.")

    def finish(self) -> tuple[list[str], list[NgramTable]]:
        if not self.in_data:
            kind = "looks like a lexicon or plain text" if _LEXICON_LINE.fullmatch(self.first_line) else "is not ARPA"
            raise Error(
                f"{self.path}:1: this {kind}: it has no \\data\\ line. "
                f"{option('lm')} takes an ARPA file or a Sphinx .lm.bin; a lexicon goes to {option('lexicon')}."
            )
        self.line -= 1
        if not self.ended:
            self.fail("the file stops before \\end\\, so it is cut off. Copy it again.")
        tables = []
        while self.parts:
            parts = self.parts.pop(0)
            columns = zip(*((part.words, part.costs, part.backoffs) for part in parts), strict=True)
            tables.append(NgramTable(*map(np.concatenate, columns)))
        if not tables or not len(tables[0].costs):
            self.fail("the model has no unigrams. Train it again.")
        vocabulary = self.parser.vocabulary()
        found = {order: len(table.costs) for order, table in enumerate(tables, 1)}
        differences = [
            f"{found.get(order, 0):,} {order}-grams for {self.counts.get(order, 0):,}"
            for order in sorted(found.keys() | self.counts.keys())
            if found.get(order, 0) != self.counts.get(order, 0)
        ]
        if differences:
            log.warning(f"{self.path}: the counts differ from the header: read {', '.join(differences)}.")
        if count := sum(map(len, self.positive)):
            shown = examples(" ".join(vocabulary[i] for i in row) for rows in self.positive for row in rows)
            log.warning(f"{self.path}: {count:,} positive log probabilities were read as 0: {shown}.")
        return vocabulary, tables


def read_arpa(path: StrPath, encoding: str | None = None) -> tuple[list[str], list[NgramTable]]:
    """Returns the vocabulary and one table per order."""
    reader = _Reader(path)
    for block in text_blocks(path, encoding):
        reader.read(block.encode())
    return reader.finish()


def write_arpa(file: TextIO, vocabulary: Sequence[str], tables: Sequence[NgramTable]) -> None:
    writer = LineWriter(vocabulary)

    def log10(costs: np.ndarray) -> np.ndarray:
        # Adding zero turns -0 into 0.
        return (np.maximum(costs / COST_PER_LOG10, -99) + np.float32(0)).astype(np.float32)

    file.write("\\data\\\n")
    file.writelines(f"ngram {order}={len(table.costs)}\n" for order, table in enumerate(tables, 1))
    for order, table in enumerate(tables, 1):
        file.write(f"\n\\{order}-grams:\n")
        for start in range(0, len(table.costs), _ROWS_PER_WRITE):
            rows = slice(start, start + _ROWS_PER_WRITE)
            backoffs = log10(table.backoffs[rows]) if order < len(tables) else None
            file.write(writer.lines(table.words[rows].astype(np.int32, copy=False), log10(table.costs[rows]), backoffs))
    file.write("\n\\end\\\n")
