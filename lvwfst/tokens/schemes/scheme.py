"""What every token scheme does: it tells the text of each token, and the texts that the tokens of a word add up to.

A token's text is UTF-8, and has a space where the token marks the edge of a word. For "the cats":

    tokens   ▁the  ▁cat  s        the  cat  ##s        the   cat@@  s         t h e | c a t s
    texts   " the" " cat" "s"    " the" " cat" "s"    "the " "cat" "s "      "t" "h" "e" " " "c" ...

Letter case and scripts without spaces go with any scheme, so they are found here, from those texts.
"""

import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from typing import ClassVar

import numpy as np

from lvwfst.base.writing import IDEOGRAPH, joined_pieces
from lvwfst.text.casing import lower_key, rough_key
from lvwfst.tokens.token_set import SPECIAL

SPACE = b" "
_UNKNOWN_NAMES = ("<unk>", "[unk]", "⁇", "▁⁇▁")
# A mark counts if this share of the tokens has it. A few may have it by chance, as phones do.
_LEAST_MARKED_SHARE = 0.1
# A model writes both cases if the rarer one has this many tokens for each of the other's.
_LEAST_CASE_RATIO = 0.02


def _respelled(text: bytes, respell: Callable[[str], str]) -> bytes:
    return unicodedata.normalize("NFD", respell(text.decode(errors="surrogateescape"))).encode(errors="surrogateescape")


class TokenScheme:
    name: ClassVar[str]  # Graphs store it.
    summary: ClassVar[str]
    # The space that the tokens of a word hold before it, and after it
    lead: ClassVar[bytes] = b""
    trail: ClassVar[bytes] = b""
    mark: ClassVar[str]  # What its word pieces start with, or with a `trail` end in
    has_telling_mark: ClassVar[bool] = False  # Whether one piece with it is enough, as no other tokens have it
    marks_first_word: ClassVar[bool] = True  # Whether an utterance's first word has its lead too
    takes_longest_piece: ClassVar[bool] = False  # Whether its tokenizers always do, so that none is needed

    def __init__(self, tokens: Sequence[str], blank: int) -> None:
        self.tokens = tokens
        self.blank = blank

    @classmethod
    def recognizes(cls, tokens: Sequence[str]) -> bool:
        """By default, whether many of the tokens are pieces with its mark."""
        has_mark = str.endswith if cls.trail else str.startswith
        count = sum(has_mark(token, cls.mark) and token != cls.mark for token in tokens)
        return count >= (1 if cls.has_telling_mark else max(2, _LEAST_MARKED_SHARE * len(tokens)))

    def read(self, token: str) -> bytes:
        """The text of a token that is not special."""
        return self.encode(token)

    def is_special(self, token: str) -> bool:
        return SPECIAL.fullmatch(token) is not None

    def encode(self, text: str) -> bytes:
        """Text in the form that tokens have. Decomposing lets é match e and ´, and a Hangul syllable its jamo."""
        return (text if text.isascii() else unicodedata.normalize("NFD", text)).encode()

    def folded(self, text: str | bytes) -> bytes:
        """A word, or the text of tokens, in a form that all its cases share. Bytes of part of a character stay."""
        if isinstance(text, str):
            return self.encode(rough_key(text))
        return _respelled(text, rough_key)

    def lowered(self, text: bytes, language: str | None) -> bytes:
        """The text of tokens in lower case. Unlike `folded`, it keeps ß from ss, and ı from i."""
        return _respelled(text, lambda letters: lower_key(letters, language))

    def for_tokenizer(self, text: str) -> str:
        """What the model's tokenizer is given for a text."""
        return text

    @cached_property
    def texts(self) -> list[bytes]:
        """By column. It is empty for the blank and the special tokens, and for white space other than the space."""
        texts = [b"" if not token or self.is_special(token) else self.read(token) for token in self.tokens]
        texts[self.blank] = b""
        return [b"" if re.search(r"[^\S ]", text.decode(errors="ignore")) else text for text in texts]

    @cached_property
    def letters(self) -> list[str]:
        """By column: the whole characters of the text, without spaces."""
        return [unicodedata.normalize("NFC", text.decode(errors="ignore").strip()) for text in self.texts]

    @property
    def spaces(self) -> list[int]:
        """The columns that are a space and no more."""
        return [column for column, text in enumerate(self.texts) if text == SPACE]

    @property
    def unknowns(self) -> list[int]:
        """The columns of <unk> and the like, which stand for a letter that the model lacks."""
        return [at for at, token in enumerate(self.tokens) if token.casefold() in _UNKNOWN_NAMES and at != self.blank]

    @property
    def silent(self) -> list[int]:
        """The columns of the other special tokens, but for the blank."""
        others = {self.blank, *self.unknowns}
        return [column for column, text in enumerate(self.texts) if not text and column not in others]

    @property
    def separators(self) -> list[int]:
        """The spaces that stand between words, as opposed to starting one."""
        return [] if self.lead or self.trail else self.spaces

    @cached_property
    def has_pieces(self) -> bool:
        """Whether a word can be written in more than one way."""
        return any(len(letters) > 1 for letters in self.letters) or bool(self.lead)

    @cached_property
    def has_bytes(self) -> bool:
        """Whether some tokens are only part of a character, so that any character can be written."""
        return any("\ufffd" in text.decode(errors="replace") for text in self.texts)

    @property
    def has_spaces(self) -> bool:
        """Whether the tokens can show where a word ends."""
        return bool(self.lead or self.trail or self.separators)

    def _case_witnesses(self) -> list[str]:
        return self.letters

    @cached_property
    def case(self) -> str | None:
        """Which of "lower", "upper" and "both" the model writes, or None if its script has no case."""
        witnesses = self._case_witnesses()
        lower, upper = (sum(text != other(text) for text in witnesses) for other in (str.upper, str.lower))
        if min(lower, upper) > _LEAST_CASE_RATIO * max(lower, upper):
            return "both"
        return "lower" if lower > upper else "upper" if upper else None

    @cached_property
    def parts_ideographs(self) -> bool:
        """Whether the model may write each Chinese character as a word of its own."""
        pairs = zip(self.texts, self.letters, strict=True)
        return any(SPACE in text and IDEOGRAPH.fullmatch(letters) for text, letters in pairs)

    def text_of(self, columns: Iterable[int]) -> bytes:
        return b"".join([self.texts[column] for column in columns])

    def greedy_words(self, columns: np.ndarray) -> list[str]:
        """The words of each frame's best column, with repeats and blanks removed."""
        text = self.text_of(columns[np.diff(columns, prepend=-1) != 0].tolist())
        return joined_pieces(text.decode(errors="replace")).split()
