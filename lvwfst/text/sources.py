"""The forms in which a caller gives text: files, or the sentences themselves."""

import os
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from lvwfst.base.files.text import given_lines, text_blocks
from lvwfst.base.problems import Error, StrPath, wrong_type
from lvwfst.text.lines import passages

# A string like this is a file even if it is missing, so that a mistyped name is not taken for a sentence.
_FILE_NAME = re.compile(r"(\.{0,2}/)\S+|\S+\.(txt|text|gz)")


@dataclass(frozen=True)
class Sentences:
    lines: list[str]


# A file, a list of files, or sentences, each a string or a list of words
Text = StrPath | Iterable[StrPath] | Iterable[Sequence[str]] | Sentences


def text_of(text: Text, keyword: str = "text") -> list[StrPath] | Sentences:
    """Tells a list of files from a list of sentences."""
    if isinstance(text, Sentences):
        return text
    if isinstance(text, str | os.PathLike):
        return [text]
    wanted = "a text file, a list of them, or a list of sentences"
    if not isinstance(text, Iterable):
        raise wrong_type(keyword, text, wanted)
    items: list[Any] = list(text)
    if all(isinstance(item, str | os.PathLike) for item in items) and (
        any(not isinstance(item, str) or _FILE_NAME.fullmatch(item) for item in items)
        or all(map(os.path.isfile, items))
    ):
        return items
    lines = (" ".join(given_lines(keyword, item, wanted)) if isinstance(item, list | tuple) else item for item in items)
    return Sentences(given_lines(keyword, lines, wanted))


def arpa_error(name: StrPath) -> Error:
    return Error(f"{name}: this is an ARPA model, not plain text. Check the order of the arguments.")


def _lines(path: StrPath, blocks: Iterable[str]) -> Iterator[str]:
    for number, block in enumerate(blocks):
        if number == 0 and "\\data\\" in block and "\\1-grams:" in block:
            raise arpa_error(path)
        yield from block[:-1].split("\n")


def file_passages(path: StrPath) -> Iterator[str]:
    """A file's lines, with those of wrapped prose joined."""
    return passages(_lines(path, text_blocks(path, doing="Normalizing")))
