"""Opens any file of a neural model's tokens."""

import os
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from lvwfst.base.files.compression import plain_name
from lvwfst.base.files.text import read_json
from lvwfst.base.problems import Error, StrPath, file_errors, first_line
from lvwfst.tokens.token_json import is_tokenizer, read_token_json, refuse_language
from lvwfst.tokens.token_set import TokenSet
from lvwfst.tokens.token_table import read_token_table


def read_sentencepiece(path: StrPath) -> Any:
    import sentencepiece

    with file_errors(path), open(path, "rb") as file:
        data = file.read()
    try:
        return sentencepiece.SentencePieceProcessor(model_proto=data or b"?")
    except (OSError, RuntimeError, ValueError) as error:
        raise Error(f"{path}: not a SentencePiece model ({first_line(error)[:80]}). Give its .model file.") from None


def may_hold_tokenizer(name: str) -> bool:
    """A hidden file does not, such as the ._tokenizer.json that macOS leaves in archives."""
    return name.endswith((".model", "tokenizer.json")) and not Path(name).name.startswith(".")


def _tokenizers_near(path: Path) -> Iterable[Path]:
    """The file itself comes first, as a tokenizer.json may have any name."""
    is_json = path.suffix == ".json" and path.is_file()
    if path.suffix == ".model" or (is_json and is_tokenizer(read_json(path, verbatim=True))):
        yield path
    yield from sorted(other for other in path.parent.glob("*") if may_hold_tokenizer(other.name) and other != path)


def read_token_set(path: StrPath, language: str | None = None) -> TokenSet:
    name = plain_name(os.fspath(path).lower())
    if name.endswith(".json"):
        found = read_token_json(path, language)
    elif name.endswith(".model"):
        pieces = read_sentencepiece(path)
        found = TokenSet(str(path), [pieces.id_to_piece(column) for column in range(pieces.get_piece_size())])
    else:
        found = read_token_table(path)
    if not name.endswith(".json"):
        refuse_language(path, language)
    return replace(found, tokenizer_files=partial(_tokenizers_near, Path(path)))
