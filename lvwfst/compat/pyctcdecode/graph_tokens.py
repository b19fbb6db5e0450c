"""An alphabet as the tokens of a graph, such that the graph writes what pyctcdecode would.

pyctcdecode writes every label as it stands, where our token schemes pass over <s> or take | for a space. So the graph
gets a private character in the place of such a text, which is a plain letter to any scheme, and results get it back.
"""

import re
import sys

import numpy as np

from lvwfst.base.problems import OptionError
from lvwfst.compat.pyctcdecode.alphabet import BPE_TOKEN, Alphabet
from lvwfst.tokens.schemes.characters import SEPARATOR_NAMES, Characters, UnseparatedCharacters
from lvwfst.tokens.schemes.word_starts import SentencePieces
from lvwfst.tokens.token_set import SPECIAL

_FIRST_PRIVATE = 0xF0000
_NO_PLAIN_LETTER = re.compile(rf"[\s{BPE_TOKEN}{chr(_FIRST_PRIVATE)}-{chr(sys.maxunicode)}]")
_UNUSED = "<unused>"


class GraphTokens:
    """The names of an alphabet's columns in a graph, and the way back.

    Attributes:
        names, blank, scheme: As `compile_graph` takes them in `tokens`, `blank` and `token_scheme`.
    """

    def __init__(self, alphabet: Alphabet) -> None:
        self._has_pieces = alphabet.is_bpe
        self._hidden_texts: dict[int, str] = {}  # By the code of their private character
        # Any white space ends up as a space between words.
        space = BPE_TOKEN if alphabet.is_bpe else " "
        labels = [space if label.isspace() else label for label in alphabet.labels]
        firsts: dict[str, int] = {}
        for column, label in enumerate(labels):
            firsts.setdefault(label, column)
        # Columns that write the same, such as "" and <pad>, are one token. Each later one is listed with the first.
        self._twins = {column: firsts[label] for column, label in enumerate(labels) if firsts[label] != column}
        self.names = [_UNUSED if column in self._twins else self._name(label) for column, label in enumerate(labels)]
        self.blank = firsts[""]
        if alphabet.blank_is_pad:
            self.names[self.blank] = "<pad>"
        characters = Characters if space in firsts else UnseparatedCharacters
        self.scheme = (SentencePieces if alphabet.is_bpe else characters).name

    def _name(self, label: str) -> str:
        if label == " ":
            return label
        mark = BPE_TOKEN if self._has_pieces and label.startswith(BPE_TOKEN) else ""
        text = label.removeprefix(mark)
        is_taken_for_space = not self._has_pieces and label in SEPARATOR_NAMES
        if not (is_taken_for_space or SPECIAL.fullmatch(label) or _NO_PLAIN_LETTER.search(text)):
            return label
        # A piece with both marks, such as ▁⁇▁, is a word of its own.
        if mark and text.endswith(mark):
            text = text.removesuffix(mark) + " "
        code = _FIRST_PRIVATE + len(self._hidden_texts)
        if code > sys.maxunicode:
            raise OptionError(f"labels: over {len(self._hidden_texts):,} of them are special. Give a CTC model's.")
        self._hidden_texts[code] = text
        return mark + chr(code)

    def merged(self, scores: np.ndarray) -> np.ndarray:
        """Log scores [frames, columns], in which each token has the best of its columns."""
        scores = scores.copy() if self._twins else scores
        for twin, first in self._twins.items():
            scores[:, first] = np.maximum(scores[:, first], scores[:, twin])
            scores[:, twin] = -np.inf
        return scores

    def written(self, text: str) -> list[str]:
        """The words that the labels write, for a text of the graph's."""
        return (text if text.isascii() else text.translate(self._hidden_texts)).split()
