"""Pronunciation lexicons: CMUdict, Kaldi's, the Montreal Forced Aligner's, WikiPron's and ipa-dict's."""

import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, islice, pairwise, repeat
from typing import ClassVar

import numpy as np

from lvwfst.base.files.text import NumberedLines
from lvwfst.base.indexing import ranges
from lvwfst.base.problems import Error, StrPath, option
from lvwfst.formats.lists.spreadsheet import list_lines, refuse_unread_cells, without_header
from lvwfst.lexicon import ipa
from lvwfst.lexicon.rows import rows_of, take_numbers, without_title

# A word, its phones and their cost
Entry = tuple[str, list[str], float]

_VARIANT = re.compile(r"(?<=.)\(\d+\)$")
RESERVED = re.compile(r"#\d+|<eps>")
# As in <unk>, [NOISE], {breath}, ++UM++ and !SIL
_TAG = re.compile(r"<.*>|\[.*\]|\{.*\}|\+\+.*\+\+|!(?i:sil|enter|exit)")
# A word and what ends its cell. Neither the comma of 1,000 nor the quote of "close-quote is a spreadsheet's.
_CSV_ROW = re.compile(r'"(?:[^"]|"")+"[,;\t]|(?!.*\t)[^",;/#]+(?:;|(?<![0-9]),|,(?![0-9]{3})) ?[^\s,;]')
EXPECTED_NUMBERS = (
    "expected a word, its probability, that of silence after it, two factors above 0, and phones. Mend the line."
)
_MAX_FACTOR = 1e10
_LIKELIEST_SILENCE = 0.99  # In the place of 1, which would force a pause
_SAMPLE_SIZE = 500  # Entries that show how a lexicon writes its phones


def is_tag(word: str) -> bool:
    return _TAG.fullmatch(word) is not None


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
    # Each entry's IPA as it was written without spaces, or "". A model's phones may call for another cut.
    transcriptions: list[str] | None = None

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
            transcriptions=self.transcriptions and [self.transcriptions[entry] for entry in entries.tolist()],
        )

    def entries(self) -> Iterator[Entry]:
        names = np.array(self.phone_names, object)[self.phones].tolist()
        spellings = (names[start:end] for start, end in pairwise(self.offsets.tolist()))
        return zip(self.words, spellings, self.costs.tolist(), strict=True)


def lexicon_file(name: str, entries: Sequence[Entry]) -> LexiconFile:
    words, spellings, costs = map(list, zip(*entries, strict=True))
    return _indexed(name, words, [0] * len(words), np.array(costs, np.float32), spellings)


def joined_lexicons(name: str, first: LexiconFile, second: LexiconFile) -> LexiconFile:
    both = first, second
    joined = lexicon_file(name, [*first.entries(), *second.entries()])
    joined = replace(joined, silence=first.silence or second.silence)
    if first.transcriptions or second.transcriptions:
        texts = [text for one in both for text in one.transcriptions or [""] * len(one.words)]
        joined = replace(joined, transcriptions=texts)
    if first.silence_costs is None and second.silence_costs is None:
        return joined
    costs = [np.zeros((len(one.words), 4)) if one.silence_costs is None else one.silence_costs for one in both]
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


def cut_to_fit(file: LexiconFile, phones: Collection[str]) -> LexiconFile:
    """Cuts IPA into a model's phones: what was written without spaces, and any phone that is several of the model's."""
    own = set(phones)
    foreign = [name for name in file.phone_names if name not in own and ipa.has_ipa_letters(name)]
    if file.transcriptions is None and not foreign:
        return file
    cut = ipa.cutter_for(own)
    parts = {name: cut(name) for name in foreign if cut(name) or ipa.is_stress_or_tone(name)}
    parts = {name: pieces for name, pieces in parts.items() if own.issuperset(pieces)}
    spellings = [
        (text and cut(text)) or [part for name in names for part in parts.get(name, [name])]
        for text, (_, names, _) in zip(file.transcriptions or repeat(""), file.entries(), strict=False)
    ]
    fitted = _indexed(file.path, file.words, file.lines.tolist(), file.costs, spellings)
    return replace(fitted, silence=file.silence, silence_costs=file.silence_costs)


def read_lexicon(path: StrPath) -> LexiconFile:
    return parse_lexicon(path, list_lines(path))


def without_comments(numbered: Iterable[tuple[int, str]]) -> NumberedLines:
    return [entry for entry in numbered if not entry[1].startswith((";;;", "##"))]


def parse_lexicon(path: StrPath, numbered: Iterable[tuple[int, str]]) -> LexiconFile:
    """Its `silence_costs` are those beyond even odds."""
    entries = without_title(without_header(without_comments(numbered)))
    refuse_unread_cells(path, entries, _CSV_ROW)
    if not entries:
        raise Error(f"{path}:1: the lexicon is empty. Write one word and its phones on each line.")
    # An ARPA file is to be named as such, before its columns are found wrong.
    for number, line in entries[:_SAMPLE_SIZE]:
        checked_word(f"{path}:{number}", line)
    lines = [number for number, _ in entries]
    rows = rows_of(path, entries)
    words = [
        checked_word(f"{path}:{lines[row]}", word) if word[-1] == ")" or word[0] in "#<" else word
        for row, word in enumerate(rows.words)
    ]
    numbers = take_numbers(rows)
    costs = np.zeros(len(words), np.float32) if numbers is None else _costs(path, lines, numbers[:, 0])
    file = _indexed(str(path), words, lines, costs, rows.fields)
    if numbers is not None and not np.isnan(numbers[:, 1]).all():
        file = replace(file, silence_costs=_silence_costs(path, lines, numbers[:, 1:]))
    return _with_transcriptions_cut(file, rows.fields)


def without_variant(word: str) -> str:
    """CMUdict numbers a word's later pronunciations, as in read(2)."""
    return _VARIANT.sub("", word).rstrip()


def checked_word(where: str, word: str) -> str:
    word = without_variant(word)
    if RESERVED.fullmatch(word):
        raise Error(f"{where}: {word!r} is reserved for the graph's own use. Remove or rename the word.")
    if word == "\\data\\":
        raise Error(f"{where}: this is an ARPA language model, not a lexicon. Give it as {option('lm')}.")
    return word


def _costs(path: StrPath, lines: list[int], probabilities: np.ndarray) -> np.ndarray:
    if len(bad := np.flatnonzero((probabilities <= 0) | (probabilities > 1))):
        raise Error(f"{path}:{lines[bad[0]]}: {probabilities[bad[0]]:g} is no probability. Give one above 0, up to 1.")
    return np.abs(np.log(np.nan_to_num(probabilities, nan=1))).astype(np.float32)


def _silence_costs(path: StrPath, lines: list[int], numbers: np.ndarray) -> np.ndarray:
    """`numbers` is [entries, 3]: the probability of silence after, and the factors for silence and none before."""
    if len(bad := np.flatnonzero(((numbers < 0) | (numbers > [1, _MAX_FACTOR, _MAX_FACTOR])).any(axis=1))):
        raise Error(f"{path}:{lines[bad[0]]}: {EXPECTED_NUMBERS}")
    # A 0 would bar the word. It stands for a number that is not known, as a gap does.
    after, paused, unpaused = np.where(numbers > 0, numbers, [0.5, 1, 1]).T
    after = np.where(after < 1, after, _LIKELIEST_SILENCE)
    return -np.log(np.c_[unpaused, paused, 2 * (1 - after), 2 * after]).astype(np.float32)


def _transcriptions(file: LexiconFile, spellings: list[list[str]]) -> dict[int, str]:
    """By entry, the pronunciations that are IPA between slashes or without spaces."""
    step = 1 + len(spellings) // _SAMPLE_SIZE
    sample = list(zip(file.words[::step], map(" ".join, spellings[::step]), strict=True))
    # Where most are enclosed, a line that was added with its phones apart stays as it is.
    are_enclosed = 2 * sum(ipa.is_enclosed(text) and not text.isupper() for _, text in sample) > len(sample)
    are_all = not are_enclosed and ipa.are_transcriptions(sample)
    if not (are_enclosed or are_all or any(name[0] in "/[" or ipa.is_transcription(name) for name in file.phone_names)):
        return {}
    return {
        entry: text
        for entry, text in enumerate(map(" ".join, spellings))
        if (are_all or (are_enclosed and text[0] in "/[") or ipa.is_transcription(text))
        and not is_tag(file.words[entry])
        # A Chinese character may have its whole syllable for a phone.
        and (are_all or text[0] in "/[" or len(file.words[entry]) > 1)
    }


def _with_transcriptions_cut(file: LexiconFile, spellings: list[list[str]]) -> LexiconFile:
    if not (found := _transcriptions(file, spellings)):
        return file
    are_cut = ipa.are_cut(list(islice(found.values(), 0, None, 1 + len(found) // _SAMPLE_SIZE)))
    entries, texts, cut = [], [], []
    for entry, phones in enumerate(spellings):
        if entry not in found:
            own = [("", phones)]
        elif found[entry][0] in "/[" and not ipa.is_enclosed(found[entry]):
            raise Error(
                f"{file.where(entry)}: expected only transcriptions after the word, such as /ˈiðɚ/, /ˈaɪðɚ/. "
                "Mend the line."
            )
        else:
            own = [("", one.split()) if are_cut else (one, ipa.cut(one)) for one in ipa.variants(found[entry])]
        for text, phones_of_text in own or [("", [])]:
            entries.append(entry)
            texts.append(text)
            cut.append(phones_of_text)
    spread = file.selected(np.array(entries))
    indexed = _indexed(file.path, spread.words, spread.lines.tolist(), spread.costs, cut)
    return replace(indexed, silence_costs=spread.silence_costs, transcriptions=texts)
