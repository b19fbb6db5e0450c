"""Spells words in a CTC model's characters or word pieces."""

import re
import unicodedata
from collections.abc import Iterable
from itertools import islice
from typing import Any

from lvwfst.acoustic.ctc.tokens import WORD_START, has_word_pieces
from lvwfst.acoustic.units import Units
from lvwfst.compiler.pronunciations import Pronunciations
from lvwfst.graph.checks import MAX_PHONES_IN_WORD

# Without its SentencePiece model, a word gets this many of its shortest spellings.
MAX_GUESSES = 3
_SPECIAL = re.compile(r"<.+>|\[.+\]")


def writing_tokens(units: Units) -> dict[str, int]:
    """The tokens that stand for letters."""
    others = {units.hmms.blank, *units.filler_phones.tolist()}
    return {
        name: column
        for column, name in enumerate(units.names)
        if column not in others and name.split() == [name] and not _SPECIAL.fullmatch(name)
    }


def _shortest_spellings(text: str, tokens: dict[str, int], longest: int) -> list[tuple[int, ...]]:
    best: list[list[tuple[int, ...]]] = [[()]]
    for end in range(1, len(text) + 1):
        ways = [
            (*way, tokens[text[start:end]])
            for start in range(max(0, end - longest), end)
            if text[start:end] in tokens
            for way in best[start]
        ]
        best.append(sorted(ways, key=len)[:MAX_GUESSES])
    return best[-1]


def spell_words(words: Iterable[str], units: Units, pieces: Any = None) -> Pronunciations:
    """`pieces` is the SentencePiece model, if there is one. A word that cannot be spelled is left out."""
    tokens = writing_tokens(units)
    longest, prefix = max(map(len, tokens), default=1), WORD_START * has_word_pieces(units.names)

    def spellings(text: str) -> list[tuple[int, ...]]:
        if pieces is None and longest > 1:
            return _shortest_spellings(prefix + text, tokens, longest)
        parts = text if pieces is None else pieces.encode(text, out_type=str)
        if units.needs_separator and pieces is not None:
            parts = [part for part in parts if part != WORD_START]
        columns = tuple(tokens.get(part, -1) for part in parts)
        return [] if -1 in columns or not columns else [columns]

    table: Pronunciations = {}
    for word in words:
        if len(word) >= MAX_PHONES_IN_WORD or _SPECIAL.fullmatch(word):
            continue
        cases = (word, word.upper(), word.lower())
        for text in (*cases, *(() if word.isascii() else (unicodedata.normalize("NFD", case) for case in cases))):
            if found := spellings(text):
                table[word] = dict.fromkeys(found, 0.0)
                break
    return table


def is_spelling(table: Pronunciations, units: Units) -> bool:
    """Whether a lexicon writes its words out, as opposed to giving their sounds."""
    sample = list(islice(table.items(), 0, None, max(1, len(table) // 500)))
    written = sum(
        "".join(units.names[column] for column in next(iter(variants))).replace(WORD_START, "").casefold()
        == word.casefold()
        for word, variants in sample
    )
    return written >= 0.9 * len(sample)
