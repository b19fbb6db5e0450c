"""The file in which a user can correct guessed pronunciations. It is a lexicon."""

import os
import zlib
from collections.abc import Mapping

from lvwfst.base.files.encoding import named_encoding, text_encoding
from lvwfst.base.files.output import replacing
from lvwfst.base.files.text import text_blocks
from lvwfst.base.problems import Error, StrPath, option
from lvwfst.lexicon.writing import lexicon_line

# Each word's pronunciations, with blanks between the phones, and how likely each is beside the best
Guesses = Mapping[str, Mapping[str, float]]


def _lines(guesses: Guesses) -> str:
    """With their probabilities, they are as good when they are read back."""
    return "".join(
        lexicon_line(word, phones, "" if probability == 1 else f"{probability:.6f}") + "\n"
        for word, own in guesses.items()
        for phones, probability in own.items()
    )


def _text_of(path: StrPath) -> str:
    return "".join(text_blocks(path)) if os.path.isfile(path) else ""


def add_guesses(path: StrPath, guesses: Guesses) -> None:
    """Adds the words that the file has no phones for, and leaves its lines and its encoding as they are."""
    encoding = named_encoding()
    old = _text_of(path)
    rows = (line.strip().split("\t" if "\t" in line else None) for line in old.split("\n"))
    listed = {fields[0].strip() for fields in rows if len(fields) > 1}
    if not (new := _lines({word: own for word, own in guesses.items() if word not in listed})):
        return
    try:
        with replacing(path) as file:
            file.reconfigure(encoding=encoding)  # type: ignore[attr-defined]
            file.write(old + new)
    except UnicodeEncodeError:
        raise Error(f"{path}: a guessed word cannot be written in {encoding}. Use UTF-8 for all files.") from None


def _heading(lines: str) -> str:
    """Its checksum tells whether the user has changed the lines."""
    checksum = zlib.crc32(lines.encode())
    return f";;; Guessed phones. Correct them, and pass this file as {option('add_words')}. ({checksum:08x})\n"


def write_guesses(path: StrPath, guesses: Guesses) -> None:
    """Replaces an earlier list, unless the user has started to correct it."""
    if not guesses:
        return
    with text_encoding(None):
        heading, _, lines = _text_of(path).partition("\n")
        if heading and heading + "\n" != _heading(lines):
            add_guesses(path, guesses)
            return
    new = _lines(guesses)
    with replacing(path) as file:
        file.write(_heading(new) + new)
