"""Kaldi's option files, such as mfcc.conf and cmvn_opts: flags of the form --name=value."""

import math
import os
from collections.abc import Collection, Iterator
from dataclasses import fields
from typing import Any, NamedTuple, TypeVar

from lvwfst.base.files.text import text_blocks, whole_text
from lvwfst.base.problems import Error, StrPath, examples

Settings = TypeVar("Settings")
MAX_CHARACTERS = 1 << 16
SUBSAMPLING_NAME = "frame_subsampling_factor"
_BOOLEANS = {"true": True, "t": True, "1": True, "": True, "false": False, "f": False, "0": False}


class OptionFile(NamedTuple):
    name: str  # For messages
    text: str

    def flags(self) -> Iterator[tuple[str, str, str]]:
        """Where each flag stands, its name with underscores, and its value."""
        for number, line in enumerate(self.text.split("\n"), 1):
            where = f"{self.name}:{number}"
            for flag in line.partition("#")[0].split():
                if not flag.startswith("--"):
                    raise Error(f"{where}: {examples([flag])} is no option such as mfcc.conf has. Mend the line.")
                name, _, value = flag[2:].partition("=")
                yield where, name.lower().replace("-", "_"), value.strip("'\"")

    def settings(self, kind: type[Settings], ignored: Collection[str] = ()) -> Settings:
        """`kind` is a dataclass with Kaldi's defaults. Any other flag is refused, as it would change the result."""
        defaults = {field.name: field.default for field in fields(kind)}  # type: ignore[arg-type]
        given = {}
        for where, name, value in self.flags():
            flag = f"--{name[:60].replace('_', '-')}"
            if name in ignored:
                continue
            if name not in defaults:
                raise Error(f"{where}: lvwfst lacks the option {flag}. Remove it, or decode what Kaldi computes.")
            try:
                given[name] = _converted(value, type(defaults[name]))
            except (KeyError, OverflowError, ValueError):
                raise Error(f"{where}: {flag} cannot be {examples([value])}. Mend the line.") from None
        return kind(**given)


def _converted(value: str, kind: type) -> Any:
    converted = _BOOLEANS[value.lower()] if kind is bool else kind(value)
    if kind is not str and not math.isfinite(converted):
        raise ValueError
    return converted


def read_options(path: StrPath, may_be_missing: bool = False) -> OptionFile:
    """Kaldi's scripts take a missing cmvn_opts, delta_opts or splice_opts for an empty one."""
    blocks = () if may_be_missing and not os.path.exists(path) else text_blocks(path, always_utf8=True)
    return OptionFile(str(path), whole_text(path, blocks, MAX_CHARACTERS, "Check that it is a file of options"))


def subsampling_factor(folder: StrPath) -> int | None:
    """How many frames of features make one of scores, if a model's folder says so. Vosk's have it in model.conf."""
    path = os.path.join(folder, SUBSAMPLING_NAME)
    if os.path.isfile(path):
        found = [(f"{path}:1", read_options(path).text.strip())]
    else:
        flags = read_options(os.path.join(folder, "conf", "model.conf"), may_be_missing=True).flags()
        found = [(where, value) for where, name, value in flags if name == SUBSAMPLING_NAME]
    for where, value in found[-1:]:
        if not (value.isascii() and value.isdecimal() and len(value) < 3 and int(value)):
            raise Error(f"{where}: {examples([value])} is no subsampling factor. Write a whole number, such as 3.")
        return int(value)
    return None
