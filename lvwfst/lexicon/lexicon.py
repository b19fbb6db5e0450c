"""The pronunciation lexicon that users hold."""

import math
import os
import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from numbers import Real

from lvwfst.base.built_in import is_built_in, part_path
from lvwfst.base.files.encoding import named_encoding, text_encoding
from lvwfst.base.files.output import replacing
from lvwfst.base.problems import Error, StrPath, examples, log, require_path, wrong_type
from lvwfst.lexicon.kaldi_lang import read_lexicon_source
from lvwfst.lexicon.reading import RESERVED, Entry, LexiconFile, joined_lexicons, lexicon_file
from lvwfst.lexicon.writing import lexicon_lines

# One pronunciation, a list of them, or each with its probability
Variants = str | Sequence[str | Sequence[str]] | Mapping[str, float]
_NAME, _HOW = "the lexicon", "as in {'yes': ['Y EH S']}"


class Lexicon(Mapping[str, list[str]]):
    """Words and their pronunciations. It reads like a dict, and `|` joins two, keeping the variants of both.

    Args:
        pronunciations: For each word, a list of pronunciations, each a string of phones with blanks between. A dict
            in the list's place gives each its probability. A word may hold spaces, as "new york" does.

    Raises:
        Error: A word has no phones, or is reserved, as <eps> and #0 are.

    Example:
        >>> import lvwfst
        >>> lexicon = lvwfst.Lexicon({"yes": ["Y EH S"], "no": ["N OW"]}) | {"yes": {"Y AE": 0.5}}
        >>> lexicon, lexicon["yes"], lexicon.phones
        (<lvwfst.Lexicon: 2 words, 3 pronunciations, 6 phones>, ['Y EH S', 'Y AE'], ['AE', 'EH', 'N', 'OW', 'S', 'Y'])
    """

    def __init__(self, pronunciations: Mapping[str, Variants]) -> None:
        self.data = entries_of(pronunciations)

    @classmethod
    def load(cls, path: StrPath, *, encoding: str | None = None) -> "Lexicon":
        """Reads CMUdict, any of Kaldi's lexicons, or one of the Montreal Forced Aligner, WikiPron or ipa-dict.

        A tab ends a word, which may thus hold spaces. IPA without spaces is cut into phones.

        Args:
            path: The file, a Kaldi dict or lang folder, or "en-us" for the built-in CMUdict.
            encoding: That of a file which is not UTF-8.

        Example:
            >>> import lvwfst
            >>> lvwfst.Lexicon.load("en-us")["tomato"]
            ['T AH M EY T OW', 'T AH M AA T OW']
        """
        require_path("path", path)
        with text_encoding(encoding):
            return lexicon_with(lexicon_of(path), cls)

    def save(self, path: StrPath) -> None:
        """Writes Kaldi's lexicon.txt, or its lexiconp.txt if any pronunciation has a probability.

        A word with spaces gets a tab after it. Silence probabilities are not written.

        Args:
            path: The file. A name that ends in .gz is compressed.

        Raises:
            Error: An entry would be read back as something else, as the word ";;;" would.

        Example:
            >>> import lvwfst
            >>> lvwfst.Lexicon({"yes": ["Y EH S"]}).save("words.dict")
            >>> lvwfst.Lexicon.load("words.dict")["yes"]
            ['Y EH S']
        """
        require_path("path", path)
        lines = lexicon_lines(path, self.data)
        with replacing(path) as file:
            file.writelines(line + "\n" for line in lines)

    @property
    def phones(self) -> list[str]:
        """The phones that it uses, sorted."""
        return sorted(self.data.phone_names)

    @cached_property
    def _variants(self) -> dict[str, list[str]]:
        variants: defaultdict[str, dict[str, None]] = defaultdict(dict)
        for word, phones, _ in self.data.entries():
            variants[word][" ".join(phones)] = None
        return {word: list(own) for word, own in variants.items()}

    def __getitem__(self, word: str) -> list[str]:
        return list(self._variants[unicodedata.normalize("NFC", word) if isinstance(word, str) else word])

    def __iter__(self) -> Iterator[str]:
        return iter(self._variants)

    def __len__(self) -> int:
        return len(self._variants)

    def __or__(self, other: Mapping[str, Variants]) -> "Lexicon":
        return lexicon_with(joined_lexicons(_NAME, self.data, entries_of(other)), type(self))

    def __repr__(self) -> str:
        sizes = f"{len(self):,} words, {sum(map(len, self._variants.values())):,} pronunciations"
        return f"<lvwfst.Lexicon: {sizes}, {len(self.data.phone_names):,} phones>"


LexiconSource = StrPath | Mapping[str, Variants]


def lexicon_with(data: LexiconFile, kind: type[Lexicon] = Lexicon) -> Lexicon:
    lexicon = kind.__new__(kind)
    lexicon.data = data
    return lexicon


def lexicon_of(source: LexiconSource) -> LexiconFile:
    if not isinstance(source, str | os.PathLike):
        return entries_of(source)
    with text_encoding(None if is_built_in(source) else named_encoding()):
        return read_lexicon_source(part_path(source, "lexicon"))


def _check_for_unjoined_phones(given: Mapping[str, Variants], by_word: Mapping[str, list[Entry]]) -> None:
    """['N', 'OW'] may mean one pronunciation or two. Any that has several phones shows which way the writer lists."""
    unjoined = [
        word
        for word, own in by_word.items()
        if len(word) > 1
        and len(own) > 1
        and not isinstance(given[word], Mapping)
        and all(isinstance(variant, str) and len(variant.split()) == 1 for variant in given[word])
    ]
    if not unjoined:
        return
    remedy = f"If those phones are one pronunciation, join them, {_HOW}. If not, put each in a list of its own."
    if all(len(phones) == 1 for own in by_word.values() for _, phones, _ in own):
        raise Error(f"{_NAME}: {examples(unjoined)} would get several pronunciations of one phone each. {remedy}")
    log.warning(f"{_NAME}: {examples(unjoined)} got several pronunciations of one phone each. {remedy}")


def entries_of(pronunciations: Mapping[str, Variants], keyword: str = "lexicon") -> LexiconFile:
    if isinstance(pronunciations, Lexicon):
        return pronunciations.data
    if not isinstance(pronunciations, Mapping):
        raise wrong_type(keyword, pronunciations, f"a dict of words and their pronunciations, {_HOW}")
    if not pronunciations:
        raise Error(f"{_NAME}: it is empty. Give words and their pronunciations, {_HOW}.")
    by_word = {word: list(_word_entries(word, variants)) for word, variants in pronunciations.items()}
    _check_for_unjoined_phones(pronunciations, by_word)
    return lexicon_file(_NAME, [entry for own in by_word.values() for entry in own])


def _word_entries(word: object, variants: object) -> Iterator[Entry]:
    """The word, phones and cost of each pronunciation."""
    if not isinstance(word, str) or not word or " ".join(word.split()) != word:
        raise Error(f"{_NAME}: {examples([word])} is no word. Give strings, with single spaces in them or none.")
    if RESERVED.fullmatch(word):
        raise Error(f"{_NAME}: {word!r} is reserved for the graph's own use. Remove or rename the word.")
    no_phones = Error(f"{_NAME}: {word!r} has no phones. Give them {_HOW}.")
    listed = [variants] if isinstance(variants, str) else variants
    if not isinstance(listed, Mapping | Sequence) or not listed:
        raise no_phones
    for variant, probability in listed.items() if isinstance(listed, Mapping) else ((one, 1.0) for one in listed):
        phones = variant.split() if isinstance(variant, str) else variant
        if not (isinstance(phones, Sequence) and phones and all(isinstance(one, str) and one for one in phones)):
            raise no_phones
        if not isinstance(probability, Real) or not 0 < float(probability) <= 1:
            raise Error(f"{_NAME}: {word!r} has {probability!r}, which is no probability. Give one above 0, up to 1.")
        normal = [unicodedata.normalize("NFC", text) for text in (word, *phones)]
        yield normal[0], normal[1:], -math.log(probability)
