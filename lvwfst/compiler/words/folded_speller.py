"""Spells words in the letters of a folded graph."""

import re
from collections.abc import Iterable
from itertools import islice, product
from typing import TYPE_CHECKING

from lvwfst.base.writing import joined_pieces
from lvwfst.compiler.words.pronunciations import Pronunciations
from lvwfst.graph.checks import MAX_PHONES_IN_WORD
from lvwfst.tokens.schemes.scheme import TokenScheme
from lvwfst.tokens.token_set import SPECIAL

if TYPE_CHECKING:
    from lvwfst.text.folding import Folding

# What a word's later spellings cost, so that "third" is the word 3rd before it is the word 3
_LATER_COST = 2**-6
_MOST_SHARP_S_FORMS = 8
_SLOT = re.compile(r"\$[^\W\d]")


class FoldedSpeller:
    """Gives a word the bytes of its folded text, and of its other readings: e-mail is also "e mail" and "email".

    A spelling counts only if the model's tokens can write it, in some letter case. Threads may share one.
    """

    def __init__(self, scheme: TokenScheme, folding: "Folding") -> None:
        self._scheme = scheme
        self._folding = folding
        self.letters = "".join(scheme.letters)
        self._characters = set(folding.fold(" ".join(set(self.letters)) + " "))

    def can_write(self, folded: str) -> bool:
        return self._scheme.has_bytes or self._characters.issuperset(folded)

    def _readings(self, folded: str) -> list[str]:
        return [reading.decode() for reading in self._folding.read(folded.encode()).whole]

    def writes(self, word: str) -> bool:
        """Whether it can stay one word as it stands, with all its punctuation.

        Unless the model's letters are English, so can one that it cannot write: its language may not be known yet.
        """
        folded = self._folding.fold(word)
        is_whole = folded in self._readings(folded) and bool(folded.strip("'"))
        return is_whole and (self.can_write(folded) or not self.letters.isascii())

    def texts(self, word: str, expands_plain: bool = True) -> list[str]:
        """The likeliest comes first. Without `expands_plain`, a word of letters alone, such as kg, has no reading."""
        if SPECIAL.fullmatch(word) or _SLOT.match(word):
            return []
        folded = self._folding.fold(word)
        texts = [folded] if folded.isalpha() and not expands_plain else self._readings(folded)
        if "ß" in folded and not self.can_write("ß"):
            texts = [text.replace("ß", "ss") for text in texts]
        elif "SS" in word:
            texts += _with_sharp_s(folded)
        fitting = (text for text in dict.fromkeys(texts) if 0 < len(text.encode()) <= MAX_PHONES_IN_WORD)
        return list(filter(self.can_write, fitting))

    def spellings(self, word: str) -> list[tuple[int, ...]]:
        return [tuple(text.encode()) for text in self.texts(word)]

    def spell_words(self, words: Iterable[str], expands_plain: bool = True) -> Pronunciations:
        """A word that cannot be spelled is left out."""
        table: Pronunciations = {}
        for word in words:
            for rank, text in enumerate(self.texts(word, expands_plain)):
                table.setdefault(word, {})[tuple(text.encode())] = rank * _LATER_COST
        return table

    def in_letters(self, table: Pronunciations) -> Pronunciations:
        """From strings of the model's tokens, as a lexicon has them, to the letters that their text is read as."""
        found: Pronunciations = {}
        for word, variants in table.items():
            for columns, cost in variants.items():
                chunks = joined_pieces(self._scheme.text_of(columns).decode(errors="ignore")).split()
                literal = (self._readings(chunk)[0] for chunk in chunks)
                letters = tuple(" ".join(filter(None, literal)).encode())
                if 0 < len(letters) <= MAX_PHONES_IN_WORD:
                    own = found.setdefault(word, {})
                    own[letters] = min(cost, own.get(letters, cost))
        return found


def _with_sharp_s(folded: str) -> list[str]:
    """Of a word in capitals, where each SS may stand for ß."""
    choices = [("ss", "ß") if part == "ss" else (part,) for part in re.split("(ss)", folded)]
    return list(map("".join, islice(product(*choices), _MOST_SHARP_S_FORMS)))
