"""Pronunciation lexicons: CMUdict, and Kaldi's lexicon.txt and lexiconp.txt."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, pairwise
from typing import ClassVar

import numpy as np

from lvwfst.formats.spreadsheet import without_cells
from lvwfst.formats.text import text_lines
from lvwfst.indexing import ranges
from lvwfst.problems import Error, StrPath, examples, log, option

# A word, its phones and their cost
Entry = tuple[str, list[str], float]

_VARIANT = re.compile(r"(?<=.)\(\d+\)$")
RESERVED = re.compile(r"#\d+|<eps>")
_NOTE = re.compile(r"\s#(\s|$).*")
# Phones with spaces between them, and then another column
_EXTRA_COLUMN = re.compile(r"\S++\t(?:[0-9.,]++\t)*+[^\t ]++ [^\t]++\t++([^#].*)")
_FRACTION = re.compile(r"[-+]?(\d*\.\d+|[01],\d+|\d+\.|\d+(?=e))(e[-+]?\d+)?", re.IGNORECASE)


@dataclass(frozen=True)
class OptionalSilence:
    """Kaldi's way with pauses: at most one silence before the first word and after each, with a cost either way."""

    START: ClassVar[int] = 0
    BETWEEN: ClassVar[int] = 1  # After a word that has no costs of its own
    END: ClassVar[int] = 2

    source: str  # The file that says so
    phone: str | None  # None leaves the choice to the model, and an empty name allows no silence.
    costs: np.ndarray  # float32 [those three places, 2]: without silence, and with it

    def beyond_usual(self, costs: np.ndarray) -> np.ndarray:
        """From the whole costs of pronunciations to `LexiconFile.silence_costs`."""
        return (costs - np.r_[0, 0, self.costs[self.BETWEEN]]).astype(np.float32)


# What prepare_lang.sh gives by default
EVEN_ODDS = np.log(np.array([[2, 2], [2, 2], [1, 1]], np.float32))


@dataclass(frozen=True)
class LexiconFile:
    """One entry per pronunciation, in file order."""

    path: str
    words: list[str]
    lines: np.ndarray  # 0 for an entry that came from no file
    costs: np.ndarray  # −ln of the pronunciation probability
    offsets: np.ndarray  # Entry i has the phones phones[offsets[i] : offsets[i + 1]].
    phones: np.ndarray  # Indices into phone_names
    phone_names: list[str]
    silence: OptionalSilence | None = None
    # float32 [entries, 4]: what each adds to the usual cost of no silence before it, of silence before it, of no
    # silence after it, and of silence after it
    silence_costs: np.ndarray | None = None

    def where(self, entry: int) -> str:
        return f"{self.path}:{self.lines[entry]}" if self.lines[entry] else self.path

    def selected(self, entries: np.ndarray) -> "LexiconFile":
        starts, lengths = self.offsets[entries], self.offsets[entries + 1] - self.offsets[entries]
        return replace(
            self,
            words=[self.words[entry] for entry in entries.tolist()],
            lines=self.lines[entries],
            costs=self.costs[entries],
            offsets=np.r_[0, np.cumsum(lengths)],
            phones=self.phones[ranges(starts, lengths)[0]],
            silence_costs=None if self.silence_costs is None else self.silence_costs[entries],
        )

    def entries(self) -> Iterator[Entry]:
        names = np.array(self.phone_names, object)[self.phones].tolist()
        spellings = (names[start:end] for start, end in pairwise(self.offsets.tolist()))
        return zip(self.words, spellings, self.costs.tolist(), strict=True)


def lexicon_file(name: str, entries: Sequence[Entry]) -> LexiconFile:
    words, spellings, costs = map(list, zip(*entries, strict=True))
    return _indexed(name, words, [0] * len(words), np.array(costs, np.float32), spellings)


def joined_lexicons(name: str, first: LexiconFile, second: LexiconFile) -> LexiconFile:
    joined = replace(lexicon_file(name, [*first.entries(), *second.entries()]), silence=first.silence or second.silence)
    if first.silence_costs is None and second.silence_costs is None:
        return joined
    costs = [
        np.zeros((len(one.words), 4)) if one.silence_costs is None else one.silence_costs for one in (first, second)
    ]
    return replace(joined, silence_costs=np.concatenate(costs, dtype=np.float32))


def _indexed(
    name: str, words: list[str], lines: list[int], costs: np.ndarray, spellings: list[list[str]]
) -> LexiconFile:
    lengths = np.fromiter(map(len, spellings), np.int64, len(words))
    if not lengths.all():
        entry = int(lengths.argmin())
        raise Error(f"{name}:{lines[entry]}: {words[entry]!r} has no phones. Add them, or remove the line.")
    flat = list(chain.from_iterable(spellings))
    index = {phone: i for i, phone in enumerate(dict.fromkeys(flat))}
    phone_ids = np.fromiter(map(index.__getitem__, flat), np.int32, len(flat))
    return LexiconFile(name, words, np.array(lines), costs, np.r_[0, lengths.cumsum()], phone_ids, list(index))


def read_lexicon(path: StrPath, encoding: str | None = None, bare_words: list[str] | None = None) -> LexiconFile:
    return parse_lexicon(path, text_lines(path, encoding), bare_words)


def parse_lexicon(path: StrPath, numbered: Iterable[tuple[int, str]], bare_words: list[str] | None) -> LexiconFile:
    """A word with no phones is an error, unless there is a list of `bare_words` to put it in."""
    words, lines, spellings = [], [], []
    entries = [entry for entry in numbered if not entry[1].startswith((";;;", "##"))]
    # Where words may stand alone, IBM,NASA is two of them.
    if bare_words is None or any(" " in line for _, line in entries):
        entries = without_cells(path, entries)
    _warn_of_extra_columns(path, entries)
    for number, line in entries:
        word, *phones = (_NOTE.sub("", line) if "#" in line else line).split()
        if word[-1] == ")":
            word = _VARIANT.sub("", word)
        if word[0] in "#<" and RESERVED.fullmatch(word):
            raise Error(f"{path}:{number}: {word!r} is reserved for the graph's own use. Remove or rename the word.")
        if word == "\\data\\":
            raise Error(f"{path}:{number}: this is an ARPA language model, not a lexicon. Give it as {option('lm')}.")
        if not phones and bare_words is not None:
            bare_words.append(word)
            continue
        words.append(word)
        lines.append(number)
        spellings.append(phones)
    if not words and bare_words is None:
        raise Error(f"{path}:1: the lexicon is empty. Write one word and its phones on each line.")
    return _indexed(str(path), words, lines, _take_probabilities(path, lines, spellings), spellings)


def _warn_of_extra_columns(path: StrPath, lines: list[tuple[int, str]]) -> None:
    extra = {number: found[1] for number, line in lines if "\t" in line and (found := _EXTRA_COLUMN.match(line))}
    if extra:
        log.warning(
            f"{path}:{min(extra)}: a column follows the phones on {len(extra):,} of the lines, and is read as more "
            f"phones: {examples(extra.values(), 3)}. Remove it if it holds anything else."
        )


def _take_probabilities(path: StrPath, lines: list[int], spellings: list[list[str]]) -> np.ndarray:
    """Removes the probability column, if there is one, and returns it as costs."""
    firsts = {phones[0] for phones in spellings if phones}
    numbers = set(filter(_FRACTION.fullmatch, firsts))
    costs = np.zeros(len(spellings), np.float32)
    # A bare 1 is a phone in some alphabets, so it counts only where other lines show that there is a column.
    if not numbers and firsts != {"1"}:
        return costs
    numbers |= {"0", "1"}
    for entry, phones in enumerate(spellings):
        if phones and phones[0] in numbers:
            probability = float(phones.pop(0).replace(",", "."))
            if not 0 < probability <= 1:
                raise Error(f"{path}:{lines[entry]}: {probability:g} is no probability. Give one above 0, up to 1.")
            costs[entry] = -np.log(probability)
    return costs
