"""Opens every text file, so that encodings, line ends and compression are handled in one place."""

import codecs
import io
import json
import os
import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping
from itertools import chain
from typing import Any
from urllib.parse import quote

import webencodings

from lvwfst.base.files.compression import byte_blocks
from lvwfst.base.files.encoding import UTF8, name_the_encoding, named_encoding
from lvwfst.base.problems import Error, StrPath, option, wrong_type

MAX_LINE_CHARACTERS = 1 << 26
# As in text that was copied from a terminal
COLOUR_CODE = re.compile(r"\x1b\[[0-9;]{0,30}[mK]")
# Each line that is not blank, trimmed, and with its number
NumberedLines = list[tuple[int, str]]

_BYTE_ORDER_MARK = "\ufeff"
# Decoding stops at bad bytes, and leaves this in their place so that their line can be named. No text can hold it.
_BAD_BYTES = "\ud800"
codecs.register_error("lvwfst.stop", lambda error: (_BAD_BYTES, len(error.object)))

_AS_THE_LM = "Give it as the LM, as a plain file that is neither compressed nor piped"
# What is given for a text file by mistake, by its first bytes
_BINARY_KINDS: dict[bytes | tuple[bytes, ...], str] = {
    b"mmap lm http://kheafield.com/code": f"a KenLM binary. {_AS_THE_LM}",
    b"lvwfst n-grams\n": f"an n-gram store. {_AS_THE_LM}",
    (b"Trie Language Model", b"\x11\0\0\0Darpa", b"\0\0\0\x11Darpa"): f"a Sphinx language model. {_AS_THE_LM}",
    b"\xd6\xfd\xb2\x7e": "an OpenFst binary. Import it as a graph, or give it as a grammar",
    b"ooBinaryFile": "a binary file of Praat. Save it from Praat as a text file",
    b"\x93NUMPY": "a NumPy array, not text. Check the order of the arguments",
    (b"RIFF", b"fLaC"): "audio, not text. Check the order of the arguments",
    b"PK\x03\x04": "a zip archive. Unpack it",
}


def _decoded_blocks(path: StrPath, encoding: str, remedy: str | None, doing: str | None) -> Iterator[str]:
    """Blocks of whole lines. A byte-order mark outranks `encoding`, and all line ends become line feeds."""
    blocks = byte_blocks(path, doing)
    head = next(blocks, b"")
    for magic, kind in _BINARY_KINDS.items():
        if head.startswith(magic) and b"\0" in head:
            raise Error(f"{path}: this is {kind}.")
    decoder = webencodings.IncrementalDecoder(webencodings.Encoding(encoding, codecs.lookup(encoding)), "lvwfst.stop")
    with_line_feeds = io.IncrementalNewlineDecoder(decoder, translate=True)
    line = 1  # The number of the line that `text` starts with
    text = ""
    for data in chain([head], blocks, [b""]):
        try:
            text += with_line_feeds.decode(data, final=not data)
        except UnicodeError:  # As for "utf-16" without a byte-order mark
            text += _BAD_BYTES
        if _BAD_BYTES in text:
            line += text.count("\n", 0, text.index(_BAD_BYTES))
            name = decoder.encoding.name
            raise Error(f"{path}:{line}: these bytes are not valid {name}. {remedy or name_the_encoding()}")
        if "\0" in text:
            line += text.count("\n", 0, text.index("\0"))
            remedy = remedy or f"If it is UTF-16, add {option('encoding', 'utf-16-le')}."
            raise Error(f"{path}:{line}: a NUL byte, so this is not text. {remedy}")
        if end := text.rfind("\n") + 1:
            yield text[:end]
            line += text.count("\n")
            text = text[end:]
        if len(text) > MAX_LINE_CHARACTERS:
            raise Error(f"{path}:{line}: a line of over {MAX_LINE_CHARACTERS:,} characters. Break it into lines.")
    if text:
        yield text + "\n"


def text_blocks(
    path: StrPath,
    *,
    always_utf8: bool = False,
    doing: str | None = None,
    verbatim: bool = False,
) -> Iterator[str]:
    """A file in blocks of whole lines, each ending in a line feed. It has the encoding that is named at this call.

    Args:
        always_utf8: For a file that the user's `encoding` does not apply to, such as a model's.
        doing: The name under which progress is reported.
        verbatim: Leaves every character as it is. Otherwise the text is put in NFC.
    """
    if always_utf8:
        blocks = _decoded_blocks(path, UTF8, "Save the file as UTF-8.", doing)
    else:
        blocks = _decoded_blocks(path, named_encoding() or UTF8, None, doing)
    if verbatim:
        return blocks
    # Joined files carry byte-order marks in the middle too.
    return (unicodedata.normalize("NFC", block.replace(_BYTE_ORDER_MARK, "")) for block in blocks)


def whole_text(path: StrPath, blocks: Iterable[str], most: int, remedy: str) -> str:
    """A file's `text_blocks` as one string, which may have at most so many characters."""
    text = ""
    for block in blocks:
        text += block
        if len(text) > most:
            raise Error(f"{path}: over {most:,} characters. {remedy}.")
    return text


def text_lines(path: StrPath, *, always_utf8: bool = False) -> Iterator[tuple[int, str]]:
    """The number and the trimmed text of each line that is not blank."""
    return lines_in(text_blocks(path, always_utf8=always_utf8))


def lines_in(blocks: Iterable[str]) -> Iterator[tuple[int, str]]:
    """The same, of `text_blocks`."""
    number = 0
    for block in blocks:
        for line in block[:-1].split("\n"):
            number += 1
            if line := line.strip():
                yield number, line


def given_strings(keyword: str, strings: object, wanted: str) -> list[str]:
    """An argument that must be a list of strings. `wanted` is for the error."""
    is_list = isinstance(strings, Iterable) and not isinstance(strings, bytes | Mapping)
    listed: list[Any] = list(strings) if is_list else [strings]  # type: ignore[call-overload]
    for string in listed:
        if not isinstance(string, str):
            raise wrong_type(keyword, string, wanted)
    return listed


def given_lines(keyword: str, lines: object, wanted: str) -> list[str]:
    """Strings that stand in a file's place, in NFC and with one space between words."""
    return [unicodedata.normalize("NFC", " ".join(line.split())) for line in given_strings(keyword, lines, wanted)]


def read_json(path: StrPath, *, verbatim: bool = False) -> Any:
    try:
        return json.loads("".join(text_blocks(path, always_utf8=True, verbatim=verbatim)))
    except json.JSONDecodeError as error:
        raise Error(f"{path}:{error.lineno}: not valid JSON ({error.msg}). Repair or replace the file.") from None
    except (RecursionError, ValueError):
        raise Error(f"{path}: the JSON is nested too deep or holds an endless number. Replace the file.") from None


def as_path(name: str) -> str:
    """A file name that was read from text. Where the locale cannot write it, it is taken to be UTF-8 on disk."""
    try:
        os.fsencode(name)
    except UnicodeEncodeError:
        return os.fsdecode(name.encode(errors="replace"))
    return name


def file_name(utterance: str, suffix: str) -> str:
    """The name of an utterance's own file. An id may hold a slash, which must not lead out of the folder."""
    return as_path("".join(quote(letter, "") if letter in "/\\%\0" else letter for letter in utterance) + suffix)
