"""ARPA back-off language models."""

import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from typing import NoReturn, TextIO

import numpy as np

from lvwfst.base.files.text import text_blocks
from lvwfst.base.problems import Error, StrPath, examples, log, option
from lvwfst.base.progress import report
from lvwfst.formats.ngram._arpa import LineParser, LineWriter
from lvwfst.formats.ngram.table import COST_PER_LOG10, MAX_ORDER, NgramSource, NgramTable, NgramTally

# Rounding in a trainer leaves log probabilities a little above zero. More than this is no probability.
MAX_POSITIVE_LOG10 = 0.1

_COUNT = re.compile(r"ngram\s+(\d{1,9})\s*=\s*(\d{1,18})")
_SECTION = re.compile(r"\\(\d{1,9})-grams:")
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
        self.counts: dict[int, int] = {}
        self.found: dict[int, int] = {}
        self.vocabulary: list[str] = []
        self.positive = NgramTally()
        self.parser = LineParser()

    def fail(self, what: str) -> NoReturn:
        raise Error(f"{self.path}:{self.line}: {what}")

    def read(self, block: bytes) -> Iterator[NgramTable]:
        position = 0
        while position < len(block) and not self.ended:
            stop = "heading"
            if self.order:
                stop, position, table = self._ngrams(block, position)
                yield table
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

    def _ngrams(self, block: bytes, start: int) -> tuple[str, int, NgramTable]:
        stop, end, words, logs, backoffs = self.parser.parse(block, start, self.order)
        if logs.max(initial=0) > MAX_POSITIVE_LOG10:
            filled = [number for number, line in enumerate(block[start:end].split(b"\n")) if line.strip(b" \t")]
            worst = int(np.argmax(logs > MAX_POSITIVE_LOG10))
            self.line += filled[worst]
            self.fail(f"{logs[worst]:g} is above 0, so it is no log10 probability. Mend the line.")
        self.positive.add(words[logs > 0])
        self.vocabulary += self.parser.vocabulary(len(self.vocabulary))
        self.found[self.order] += len(logs)
        self.line += block.count(b"\n", start, end)
        return stop, end, NgramTable(words, np.minimum(logs, 0) * COST_PER_LOG10, backoffs * COST_PER_LOG10)

    def _heading(self, text: str) -> None:
        if not self.in_data:
            self.in_data = text == "\\data\\"
        elif section := _SECTION.fullmatch(text):
            if int(section[1]) != self.order + 1:
                self.fail(f"{text} stands where \\{self.order + 1}-grams: should. Put the sections in order.")
            if self.order == MAX_ORDER:
                self.fail(f"orders above {MAX_ORDER} are not supported. Train a model of lower order.")
            self.order += 1
            self.found[self.order] = 0
        elif text == "\\end\\":
            self.ended = True
        elif not self.order and (count := _COUNT.fullmatch(text)):
            self.counts[int(count[1])] = int(count[2])
        elif text:
            self.fail(f"{examples([text])} is not an ARPA count or heading. Remove or mend the line.")

    def finish(self) -> None:
        if not self.in_data:
            raise Error(
                f"{self.path}:1: this is not ARPA: it has no \\data\\ line. "
                f"{option('lm')} takes ARPA, or a KenLM or Sphinx binary; a lexicon goes to {option('lexicon')}."
            )
        self.line -= 1
        if not self.ended:
            self.fail("the file stops before \\end\\, so it is cut off. Copy it again.")
        found = self.found
        if not found.get(1):
            self.fail("the model has no unigrams. Train it again.")
        differences = [
            f"{found.get(order, 0):,} {order}-grams for {self.counts.get(order, 0):,}"
            for order in sorted(found.keys() | self.counts.keys())
            if found.get(order, 0) != self.counts.get(order, 0)
        ]
        if differences:
            log.warning(f"{self.path}: the counts differ from the header: read {', '.join(differences)}.")
        if self.positive.count:
            shown = self.positive.shown(self.vocabulary)
            log.warning(f"{self.path}: {self.positive.count:,} positive log probabilities were read as 0: {shown}.")


def _in_nfc(block: str) -> str:
    """A word of one character stays as it is, since NeMo writes each token as one, and NFC would merge some."""
    # Joined files carry byte-order marks in the middle too.
    block = block.replace("\ufeff", "")
    if unicodedata.is_normalized("NFC", block):
        return block
    changing = "".join(letter for letter in set(block) if not unicodedata.is_normalized("NFC", letter))
    parts = re.split(f"(?<=[ \t])([{changing}])(?=[ \t\n])", block) if changing else [block]
    parts[::2] = [unicodedata.normalize("NFC", part) for part in parts[::2]]
    return "".join(parts)


def read_arpa(path: StrPath) -> NgramSource:
    reader = _Reader(path)
    text = text_blocks(path, doing="Reading the LM", verbatim=True)

    def blocks() -> Iterator[NgramTable]:
        for block in text:
            yield from reader.read(_in_nfc(block).encode())
        reader.finish()

    return NgramSource(reader.vocabulary, blocks())


def _log10(costs: np.ndarray) -> np.ndarray:
    # Adding zero turns -0 into 0.
    return (np.maximum(costs / COST_PER_LOG10, -99) + np.float32(0)).astype(np.float32)


def write_arpa(file: TextIO, vocabulary: Sequence[str], counts: Sequence[int], blocks: Iterable[NgramTable]) -> None:
    """`blocks` are as in `NgramSource`, and hold as many n-grams of each order as `counts` says."""
    writer, order, written = LineWriter(vocabulary), 0, 0
    file.write("\\data\\\n")
    file.writelines(f"ngram {order}={count}\n" for order, count in enumerate(counts, 1))
    for table in blocks:
        if table.order > order:
            order = table.order
            file.write(f"\n\\{order}-grams:\n")
        backoffs = _log10(table.backoffs) if order < len(counts) else None
        file.write(writer.lines(table.words, _log10(table.costs), backoffs))
        report("Writing the LM", written := written + len(table), sum(counts))
    file.write("\n\\end\\\n")
