"""A CTC model's tokens in the order of its score columns: vocab.json, tokens.txt or a SentencePiece model."""

import os
import re
import unicodedata
from collections.abc import Mapping
from typing import Any

from lvwfst.formats.compression import plain_name
from lvwfst.formats.symbols import table_lines
from lvwfst.formats.text import read_json
from lvwfst.problems import Error, StrPath, file_errors, first_line

_AUXILIARY = re.compile(r"#\d+")


def read_sentencepiece(path: StrPath) -> Any:
    import sentencepiece

    with file_errors(path), open(path, "rb") as file:
        data = file.read()
    try:
        return sentencepiece.SentencePieceProcessor(model_proto=data or b"?")
    except (OSError, RuntimeError, ValueError) as error:
        raise Error(f"{path}: not a SentencePiece model ({first_line(error)[:80]}). Give its .model file.") from None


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


def read_tokens(path: StrPath, encoding: str | None = None) -> list[str]:
    name = plain_name(os.fspath(path).lower())
    if name.endswith(".model"):
        pieces = read_sentencepiece(path)
        return [pieces.id_to_piece(column) for column in range(pieces.get_piece_size())]
    return checked_tokens(path, read_json(path, encoding) if name.endswith(".json") else _read_table(path, encoding))


def checked_tokens(source: StrPath, tokens: object, where: str | None = None) -> list[str]:
    """Takes a list, or each token's column. `where` is for the error, by default the file's first line."""
    where = where or f"{source}:1"
    if isinstance(tokens, Mapping) and all(isinstance(token, str) for token in tokens):
        tokens = in_column_order(source, tokens)
    if not isinstance(tokens, list | tuple) or len(tokens) < 2 or not all(isinstance(token, str) for token in tokens):
        raise Error(f"{where}: expected two or more tokens, as a list or with their column numbers. Mend them.")
    if any("\ud800" <= character <= "\udfff" for token in tokens for character in token):
        raise Error(f"{where}: a token is not valid Unicode: it has half a surrogate pair. Mend it.")
    return [unicodedata.normalize("NFC", token) for token in tokens]


def _read_table(path: StrPath, encoding: str | None) -> list[str] | dict[str, int]:
    lines = list(table_lines(path, encoding))
    rows = [(number, fields) for number, _, fields in lines if fields]
    if all(len(fields) == 1 for _, fields in rows):
        # Before the last token, a line of one space stands for the space character.
        spaces = [(number, [line]) for number, line, _ in lines if line == " " and rows and number < rows[-1][0]]
        rows = sorted(rows + spaces[:1])
        if rows and rows[-1][0] - rows[0][0] >= len(rows):
            raise Error(f"{path}: a blank line stands among the tokens. Write each token with its column number.")
        return [fields[0] for _, fields in rows]
    columns: dict[str, int] = {}
    for number, fields in rows:
        # A number on its own belongs to the space character.
        token = fields[0] if len(fields) > 1 else " "
        if len(fields) > 2 or not re.fullmatch(r"[0-9]{1,9}", fields[-1]) or token in columns:
            raise Error(f"{path}:{number}: expected a new token and its column number. Mend the line.")
        if not _AUXILIARY.fullmatch(token):
            columns[token] = int(fields[-1])
    return columns
