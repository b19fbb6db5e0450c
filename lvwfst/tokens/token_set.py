"""A neural model's tokens in the order of its outputs, with what its files say about them."""

import hashlib
import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from lvwfst.base.problems import Error, StrPath

MAX_TOKENS = 1_000_000
# Tokens such as <s>, [UNK] and <|en|> write nothing. pyctcdecode's alphabets have ⁇ for <unk>.
SPECIAL = re.compile(r"<.+>|\[.+\]|▁?⁇▁?")


@dataclass(frozen=True)
class TokenSet:
    source: str  # For messages
    tokens: list[str]
    blank: int | None = None  # Its column, if the format fixes that
    padding: str | None = None  # The tokenizer's, which Hugging Face models use as the blank
    separator: str | None = None  # The tokenizer's, between words
    scheme: str | None = None  # The name of a token scheme
    spare_columns: int = 0  # How many special tokens were added after these. A model may have columns for them.
    # Finds the files that may hold the tokenizer. A hub model's are fetched only then.
    tokenizer_files: Callable[[], Iterable[Path]] = tuple

    @property
    def fingerprint(self) -> str:
        return hashlib.sha256("\n".join(self.tokens).encode()).hexdigest()[:16]


def in_column_order(source: StrPath, columns: Mapping[str, Any]) -> list[str]:
    for token, column in columns.items():
        if type(column) is not int:
            remedy = "Give the tokens of one language alone" if isinstance(column, dict) else "Give a whole number"
            raise Error(f"{source}: {token[:60]!r} has {repr(column)[:30]} for its column. {remedy}.")
    tokens = sorted(columns, key=columns.__getitem__)
    for column, token in enumerate(tokens):
        if columns[token] != column:
            raise Error(f"{source}: {token!r} has the number {columns[token]} for {column}. Number them 0, 1, 2, ...")
    return tokens


def checked_tokens(source: StrPath, tokens: object, where: str | None = None) -> list[str]:
    """Takes a list, or each token's column. `where` is for the error, by default the file's first line."""
    where = where or f"{source}:1"
    if isinstance(tokens, Mapping) and all(isinstance(token, str) for token in tokens):
        tokens = in_column_order(source, tokens)
    if not isinstance(tokens, list | tuple) or len(tokens) < 2 or not all(isinstance(token, str) for token in tokens):
        raise Error(f"{where}: expected two or more tokens, as a list or with their column numbers. Mend them.")
    if len(tokens) > MAX_TOKENS:
        raise Error(f"{where}: over {MAX_TOKENS:,} tokens. Give those of the acoustic model, not a list of words.")
    if any("\ud800" <= character <= "\udfff" for token in tokens for character in token):
        raise Error(f"{where}: a token is not valid Unicode: it has half a surrogate pair. Mend it.")
    return [unicodedata.normalize("NFC", token) for token in tokens]
