"""Opens every text file, so that encodings, line ends and compression are handled in one place."""

import codecs
import io
import json
import os
import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping
from typing import Any
from urllib.parse import quote

from lvwfst.base.files.compression import CountedFile, unpacked_blocks
from lvwfst.base.files.encoding import UTF8, named_encoding
from lvwfst.base.problems import Error, OptionError, StrPath, file_errors, option, wrong_type
from lvwfst.base.progress import report

MAX_LINE_CHARACTERS = 1 << 26
# The remedy for files that the option `encoding` does not apply to, such as those of a model.
SAVE_AS_UTF8 = "Save the file as UTF-8."

# As in text that was copied from a terminal
COLOUR_CODE = re.compile(r"\x1b\[[0-9;]{0,30}[mK]")

# UTF-32's little-endian mark starts with UTF-16's, so it is tried first.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
# Python's own codecs for host names and string literals, which can yield text that is not Unicode.
_NOT_FOR_FILES = ("idna", "punycode", "unicode-escape", "raw-unicode-escape")
_AS_THE_LM = "Give it as the LM, as a plain file that is neither compressed nor piped"
_BINARY_KINDS = (
    (b"mmap lm http://kheafield.com/code", "a KenLM binary. " + _AS_THE_LM),
    (b"lvwfst n-grams\n", "an n-gram store. " + _AS_THE_LM),
    (b"Trie Language Model", "a Sphinx language model. " + _AS_THE_LM),
    (b"\x11\0\0\0Darpa Trigram LM", "a Sphinx language model. " + _AS_THE_LM),
    (b"\0\0\0\x11Darpa Trigram LM", "a Sphinx language model. " + _AS_THE_LM),
    (b"\xd6\xfd\xb2\x7e", "an OpenFst binary. Import it as a graph, or give it as a grammar"),
    (b"ooBinaryFile", "a binary file of Praat. Save it from Praat as a text file"),
    (b"\x93NUMPY", "a NumPy array, not text. Check the order of the arguments"),
    (b"RIFF", "audio, not text. Check the order of the arguments"),
    (b"fLaC", "audio, not text. Check the order of the arguments"),
    (b"PK\x03\x04", "a zip archive. Unpack it"),
)


def byte_blocks(path: StrPath, doing: str | None = None) -> Iterator[bytes]:
    """A file's bytes, with any compression undone. With `doing`, progress is reported under that name."""
    with file_errors(path), open(path, "rb") as file:
        packed, size = CountedFile(file), os.fstat(file.fileno()).st_size
        for block in unpacked_blocks(path, packed):
            if doing:
                report(doing, packed.count, size or None)
            yield block


def _choose_encoding(path: StrPath, head: bytes, encoding: str | None) -> str:
    for magic, kind in _BINARY_KINDS:
        if head.startswith(magic) and b"\0" in head:
            raise Error(f"{path}: this is {kind}.")
    for mark, marked in _BYTE_ORDER_MARKS:
        if head.startswith(mark):
            return marked
    return checked_encoding(encoding)


def name_the_encoding() -> str:
    return f"Name the file's encoding with {option('encoding')}, for example {option('encoding', 'latin-1')}."


def checked_encoding(encoding: str | None) -> str:
    """The encoding that the user names, or UTF-8."""
    encoding = encoding or named_encoding()
    try:
        "a".encode(encoding or "utf-8")
        if codecs.lookup(encoding or "utf-8").name in _NOT_FOR_FILES:
            raise LookupError
    except (LookupError, TypeError, ValueError):
        raise OptionError(
            f"{option('encoding', encoding)}: no such encoding. Use a name such as latin-1 or gbk."
        ) from None
    return encoding or "utf-8"


def checked_text(text: str, encoding: str) -> str:
    """Raises UnicodeEncodeError for half a surrogate pair, which Python's UTF-7 lets through and no output can hold."""
    if codecs.lookup(encoding).name == "utf-7":
        text.encode()
    return text


def text_blocks(
    path: StrPath,
    encoding: str | None = None,
    *,
    always_utf8: bool = False,
    doing: str | None = None,
    verbatim: bool = False,
) -> Iterator[str]:
    """The file in blocks of whole lines, each ending in a line feed. They are in NFC unless `verbatim`."""
    if always_utf8:
        return _text_blocks(path, UTF8, SAVE_AS_UTF8, doing, verbatim)
    return _text_blocks(path, encoding or named_encoding(), None, doing, verbatim)


def _text_blocks(
    path: StrPath, encoding: str | None, remedy: str | None, doing: str | None, verbatim: bool
) -> Iterator[str]:
    blocks = byte_blocks(path, doing)
    data = next(blocks, b"")
    encoding = _choose_encoding(path, data, encoding)
    decoder = io.IncrementalNewlineDecoder(codecs.getincrementaldecoder(encoding)(), translate=True)
    line, rest = 1, ""
    while True:
        try:
            text = rest + checked_text(decoder.decode(data, final=not data), encoding)
        except UnicodeError as error:
            if isinstance(error, UnicodeDecodeError):
                before = error.object[: error.start].decode(encoding, "replace")
                # The decoder holds back a carriage return that ended the last block.
                before = "\r" * (decoder.getstate()[1] & 1) + before
                line += before.count("\n") + before.count("\r") - before.count("\r\n")
            elif isinstance(error, UnicodeEncodeError):
                line += error.object.count("\n", 0, error.start)
            remedy = remedy or name_the_encoding()
            raise Error(f"{path}:{line}: these bytes are not valid {encoding}. {remedy}") from None
        if "\0" in text:
            line += text.count("\n", 0, text.index("\0"))
            remedy = remedy or f"If it is UTF-16, add {option('encoding', 'utf-16-le')}."
            raise Error(f"{path}:{line}: a NUL byte, so this is not text. {remedy}")
        whole, newline, rest = text.rpartition("\n") if data else (text, "\n" if text else "", "")
        if newline:
            whole = whole.removeprefix("\ufeff") if line == 1 else whole
            # Joined files carry byte-order marks in the middle too.
            yield (whole if verbatim else unicodedata.normalize("NFC", whole.replace("\ufeff", ""))) + "\n"
            line += whole.count("\n") + 1
        if len(rest) > MAX_LINE_CHARACTERS:
            raise Error(f"{path}:{line}: a line of over {MAX_LINE_CHARACTERS:,} characters. Break it into lines.")
        if not data:
            return
        data = next(blocks, b"")


def text_lines(path: StrPath, encoding: str | None = None, *, always_utf8: bool = False) -> Iterator[tuple[int, str]]:
    """Yields the number and the trimmed text of each line that is not blank."""
    return lines_in(text_blocks(path, encoding, always_utf8=always_utf8))


def lines_in(blocks: Iterable[str]) -> Iterator[tuple[int, str]]:
    """The same, of `text_blocks`."""
    number = 0
    for block in blocks:
        for line in block[:-1].split("\n"):
            number += 1
            if line := line.strip():
                yield number, line


def given_lines(keyword: str, lines: object, wanted: str) -> list[str]:
    """Strings that stand in a file's place, made as `text_blocks` would make them. `wanted` is for the error."""
    listed: list[Any] = (
        list(lines) if isinstance(lines, Iterable) and not isinstance(lines, bytes | Mapping) else [lines]
    )
    for line in listed:
        if not isinstance(line, str):
            raise wrong_type(keyword, line, wanted)
    return [unicodedata.normalize("NFC", " ".join(line.split())) for line in listed]


def as_path(name: str) -> str:
    """A file name that was read from text. Where the locale cannot write it, it is taken to be UTF-8 on disk."""
    try:
        os.fsencode(name)
    except UnicodeEncodeError:
        return os.fsdecode(name.encode(errors="replace"))
    return name


def read_json(path: StrPath, encoding: str | None = None, *, verbatim: bool = False) -> Any:
    try:
        return json.loads("".join(text_blocks(path, always_utf8=True, verbatim=verbatim)))
    except json.JSONDecodeError as error:
        raise Error(f"{path}:{error.lineno}: not valid JSON ({error.msg}). Repair or replace the file.") from None
    except (RecursionError, ValueError):
        raise Error(f"{path}: the JSON is nested too deep or holds an endless number. Replace the file.") from None


def file_name(utterance: str, suffix: str) -> str:
    """An id may hold a slash, which must not lead out of the folder."""
    return as_path("".join(quote(letter, "") if letter in "/\\%\0" else letter for letter in utterance) + suffix)
