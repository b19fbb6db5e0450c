"""Reads transcripts: Kaldi's `text`, sclite's trn, or the JSON lines that decoding writes; or a plain text."""

import json
import os
import re
import unicodedata
from contextlib import suppress

from lvwfst.formats.compression import plain_name
from lvwfst.formats.text import text_lines
from lvwfst.problems import Error, StrPath

# As in utt1 or 121-127105-0003. A bare number may be that of a verse or a chapter.
_LIKE_AN_ID = re.compile(r"(?=.*[0-9])(?=.*[A-Za-z_-])[\w.-]+(?<!\.)")
_COLOUR_CODE = re.compile(r"\x1b\[[0-9;]*[mK]")
_Lines = list[tuple[int, str]]


def as_id(name: str) -> str:
    """An id is one field of a UTF-8 line."""
    text = name.encode(errors="surrogateescape").decode(errors="replace")
    return "_".join(unicodedata.normalize("NFC", text).split()) or "_"


def _trn_id(line: str) -> tuple[str, str] | None:
    """The id at the end of a trn line, and what comes before it."""
    last = line.rsplit(None, 1)[-1]
    # An id may hold brackets, as the name of a copied file does.
    if "(" not in last[:-2] or not last.endswith(")"):
        return None
    key = last[last.index("(") + 1 : -1]
    return key, line[: -len(key) - 2]


def _is_json(line: str) -> bool:
    return line.startswith("{") and line[1:].lstrip().startswith('"')


def _lines_of(path: StrPath, encoding: str | None) -> _Lines:
    """Without a terminal's colours. A JSON array becomes JSON lines, which all have the number of its first line."""
    lines = [(at, plain) for at, line in text_lines(path, encoding) if (plain := _COLOUR_CODE.sub("", line).strip())]
    if lines and lines[0][1].startswith("["):
        with suppress(RecursionError, ValueError):
            entries = json.loads("".join(line for _, line in lines))
            if entries and all(entry and isinstance(entry, dict) for entry in entries):
                return [(lines[0][0], json.dumps(entry)) for entry in entries]
    return lines


def _split(line: str, is_json: bool, is_trn: bool) -> tuple[str, list[str]]:
    if is_json:
        entry = json.loads(line)
        # An escape can give half a surrogate pair, which no file can hold. Encoding it fails.
        key, text = (unicodedata.normalize("NFC", entry[name]).encode().decode() for name in ("id", "text"))
        return key, text.split()
    if is_trn:
        if not (found := _trn_id(line)):
            raise ValueError
        # Sphinx's transcripts mark the ends of each sentence.
        return found[0], [word for word in found[1].split() if word not in ("<s>", "</s>")]
    key, *words = line.split()
    return key, words


def read_transcripts(path: StrPath, encoding: str | None = None) -> dict[str, list[str]]:
    """A Kaldi data folder stands for its `text`."""
    path = os.path.join(path, "text") if os.path.isdir(path) else path
    return _by_id(path, _lines_of(path, encoding))


def read_text_of(key: str, path: StrPath, encoding: str | None = None) -> dict[str, list[str]]:
    """For one recording. The file is its plain text, unless it has the id `key`, or some id on each line."""
    if os.path.isdir(path):
        return read_transcripts(path, encoding)
    lines = _lines_of(path, encoding)
    firsts = (line.split(None, 1)[0] for _, line in lines)
    if len(lines) > 1 and all(first == key or first[:2] == '{"' or _LIKE_AN_ID.fullmatch(first) for first in firsts):
        return _by_id(path, lines)
    with suppress(Error):
        if key in (transcripts := _by_id(path, lines)) or not lines:
            return transcripts
    return {key: [word for _, line in lines for word in line.split()]}


def _by_id(path: StrPath, lines: _Lines) -> dict[str, list[str]]:
    transcripts = {}
    suffix = os.path.splitext(plain_name(os.fspath(path).lower()))[1]
    last_ids = {found[0] for _, line in lines if (found := _trn_id(line))}
    is_trn = suffix == ".trn" or len(last_ids) == len(lines)
    # Among JSON lines, a heading or a comment must not pass for an utterance.
    is_json = suffix in (".json", ".jsonl") and any(_is_json(line) for _, line in lines)
    for number, line in lines:
        try:
            key, words = _split(line, is_json or _is_json(line), is_trn)
        except (KeyError, RecursionError, TypeError, ValueError):
            expected = "words and then (id)" if is_trn else "a JSON object with an id and a text"
            raise Error(f"{path}:{number}: expected {expected}. Mend the line.") from None
        if key in transcripts:
            raise Error(f"{path}:{number}: the id {key!r} is there twice. Keep one line for each utterance.")
        transcripts[key] = words
    return transcripts
