"""Digests of content, which tell whether something is still what it was."""

import hashlib
import json
import os

from lvwfst.base.problems import StrPath, file_errors

_HEX_DIGITS = 16


def digest_of(value: object) -> str:
    """Of anything that JSON can write. The order of a dict does not count."""
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:_HEX_DIGITS]


def file_digest(path: StrPath) -> str | None:
    """None if there is no file, or only a pipe, which reading would empty."""
    if not os.path.isfile(path):
        return None
    with file_errors(path), open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:_HEX_DIGITS]
