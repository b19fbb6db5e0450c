"""Finds the files of a transducer, which differ in one word of their names.

encoder-epoch-99-avg-1.int8.onnx    decoder-epoch-99-avg-1.onnx    joiner-epoch-99-avg-1.int8.onnx
encoder-model.onnx                  decoder_joint-model.onnx
"""

import re
from collections.abc import Iterable
from pathlib import PurePosixPath
from typing import NamedTuple

from lvwfst.acoustic.neural.files import ModelFiles
from lvwfst.base.problems import Error, examples

_ROLE = re.compile("encoder|decoder_joint|decoder|joiner|joint")
SMALLER_COPY = re.compile(r"u?int8|fp16|quant[a-z]*|_q4|bnb4")


class Part(NamedTuple):
    name: str  # The file's, from the model's folder
    role: str
    precision: str  # Empty for the full one
    export: frozenset[str]  # The other words of its name, such as "epoch-99", which tell it from other exports

    @classmethod
    def of(cls, name: str) -> "Part | None":
        stem = PurePosixPath(name).stem
        if not name.endswith(".onnx") or not (role := _ROLE.search(stem)):
            return None
        rest = SMALLER_COPY.sub("", _ROLE.sub("", stem, count=1))
        words = frozenset(re.findall(r"[^\W_]+(?:[-_]\d+)*", rest))
        return cls(name, "joiner" if role[0] == "joint" else role[0], "".join(SMALLER_COPY.findall(stem)), words)

    def goes_with(self, other: "Part") -> bool:
        """One name may say less than the other: exports for several chunk sizes can share a decoder."""
        is_beside = PurePosixPath(self.name).parent == PurePosixPath(other.name).parent
        return is_beside and (self.export <= other.export or other.export <= self.export)


def parts_among(names: Iterable[str]) -> list[Part]:
    return [part for name in names if (part := Part.of(name))]


def has_transducer(names: Iterable[str]) -> bool:
    roles = {part.role for part in parts_among(names)}
    return "encoder" in roles and not roles.isdisjoint(("joiner", "decoder_joint"))


def _partner(files: ModelFiles, given: Part, role: str) -> str:
    """The one of the same export. It has the same precision if it can, and else the full one."""
    of_role = [part for part in parts_among(files.names) if part.role == role]
    fitting = [part for part in of_role if part.goes_with(given)]
    if not fitting:
        others = f", and {examples([part.name for part in of_role])} is of another export" if of_role else ""
        raise Error(
            f"{files.name}: the {role} that goes with {given.name} is missing{others}. Put it beside that file."
        )

    def distance(part: Part) -> tuple[bool, bool, bool]:
        return part.export != given.export, part.precision != given.precision, bool(part.precision)

    nearest = [part.name for part in fitting if distance(part) == min(map(distance, fitting))]
    if len(nearest) > 1:
        raise Error(f"{files.name}: {examples(nearest)} all go with {given.name}. Give the path of one of them.")
    return nearest[0]


def transducer_files(files: ModelFiles, name: str) -> list[str]:
    """From any one of them, the names of all: the encoder, and then the decoder and the joiner, or one for both."""
    if not (given := Part.of(name)):
        raise Error(
            f"{files.name}: it is one part of a transducer, and its name does not say which. "
            "Name the parts encoder.onnx, decoder.onnx and joiner.onnx."
        )
    found = {part.role for part in parts_among(files.names) if part.goes_with(given)}
    is_combined = given.role == "decoder_joint" or (given.role == "encoder" and not found & {"decoder", "joiner"})
    if found == {"encoder"}:
        raise Error(
            f"{files.name}: {name} is a transducer's encoder, and the rest is missing. "
            "Put the decoder and joiner, or the decoder_joint, of the same export beside it."
        )
    roles = ("encoder", "decoder_joint") if is_combined else ("encoder", "decoder", "joiner")
    return [name if role == given.role else _partner(files, given, role) for role in roles]
