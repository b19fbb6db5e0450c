"""A folder of flat arrays under a JSON manifest: written beside its place, renamed in, and memory-mapped."""

import json
import math
import os
import re
import zlib
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import fields
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from lvwfst.base.files import disk, drafts
from lvwfst.base.files.binary import map_file
from lvwfst.base.files.output import replacing, replacing_folder
from lvwfst.base.files.text import read_json
from lvwfst.base.problems import Error, StrPath, examples, file_errors, for_caller
from lvwfst.graph.checks import damage_errors, damaged, require
from lvwfst.graph.parts import Tables

FORMAT_NAME = "lvwfst-graph"
# Version 2 added the parts whole_lm and pruned_lm, without which a search would misread such a network.
# Version 3 added back-off labels and `rejection`, and gives the path of a model from the graph's folder.
FORMAT_VERSION = 3
MANIFEST = "manifest.json"
_PARTS = "|".join(["network", "hmms", "phone_hmms", "context", *(table.name for table in fields(Tables))])
_OWN_FILE = re.compile(rf"manifest\.json|({_PARTS})\.\w+\.bin")
_DTYPES = ("<i4", "<u4", "<i8", "<f4", "|u1")


class Folder(NamedTuple):
    """A stored graph."""

    path: Path  # As it was given
    real_path: str  # With its links followed
    manifest: dict[str, Any]  # Under "arrays" it has their `listing_of`.
    arrays: dict[str, np.ndarray]  # Mapped, and not yet read

    def verify(self, name: str) -> None:
        if zlib.crc32(_bytes_of(self.arrays[name])) != self.manifest["arrays"][name].get("crc32"):
            raise damaged(self.path / f"{name}.bin", "its checksum is wrong")


def _bytes_of(array: np.ndarray) -> memoryview:
    return np.ascontiguousarray(array).reshape(-1).view(np.uint8).data


def check_replaceable(path: StrPath) -> None:
    """Refuses a target that holds anything but a graph."""
    target = Path(path)
    with file_errors(path, "write"):
        if not target.exists():
            return
        if not target.is_dir():
            raise Error(f"{path}: this is a file, and a graph is a folder. Choose another name.")
        # A killed `tune --save` leaves a draft in here.
        drafts.remove_abandoned(target / MANIFEST)
        names = {entry.name for entry in target.iterdir()} - {".DS_Store"}
        if names and not (MANIFEST in names and FORMAT_NAME.encode() in (target / MANIFEST).read_bytes()):
            raise Error(f"{path}: this folder is not a graph, so it will not be replaced. Choose another name.")
        if others := sorted(name for name in names if not _OWN_FILE.fullmatch(name)):
            raise Error(f"{path}: replacing this graph would lose {examples(others)}. Move that out first.")


def _manifest_text(manifest: Mapping[str, Any]) -> bytes:
    return json.dumps(manifest, indent=1).encode() + b"\n"


def listing_of(arrays: Mapping[str, np.ndarray]) -> dict[str, Any]:
    """Each array's type, shape and checksum."""
    return {
        name: {"dtype": array.dtype.str, "shape": list(array.shape), "crc32": zlib.crc32(_bytes_of(array))}
        for name, array in sorted(arrays.items())
    }


def write_folder(path: StrPath, contents: Mapping[str, Any], arrays: Mapping[str, np.ndarray]) -> None:
    check_replaceable(path)
    with replacing_folder(path) as draft:
        for name, array in arrays.items():
            (draft / f"{name}.bin").write_bytes(_bytes_of(array))
        manifest = {"format": FORMAT_NAME, "version": FORMAT_VERSION, **contents}
        (draft / MANIFEST).write_bytes(_manifest_text(manifest))


def store_defaults(path: StrPath, listing: Mapping[str, Any], defaults: Mapping[str, object]) -> None:
    """Changes the weights of the graph that has the arrays of `listing`."""
    manifest = read_json(Path(path, MANIFEST))
    if not isinstance(manifest, dict) or manifest.get("arrays") != listing:
        raise replaced_error(path)
    with replacing(Path(path, MANIFEST)) as file:
        file.write(_manifest_text(manifest | {"defaults": dict(defaults)}).decode())


def replaced_error(path: StrPath) -> Error:
    return Error(f"{path}: the graph has been replaced since it was loaded. Start again with the new one.")


def _open_manifest(path: Path) -> BinaryIO:
    """That of the graph which is at `path` right now."""

    def places() -> Iterator[Path]:
        yield path
        # Where two folders cannot be swapped, the old one lies aside for an instant, until the new one is in.
        yield from drafts.set_aside_copies(path)
        yield path

    for folder in places():
        with file_errors(path / MANIFEST), suppress(FileNotFoundError):
            if os.path.isfile(folder / MANIFEST):
                return open(folder / MANIFEST, "rb")
    how = for_caller("`compile_graph` and `Graph.save`", f"`lvwfst compile -o {path}`")
    raise Error(f"{path}: no graph here: it has no {MANIFEST}. Make one with {how}.")


def _is_current(path: Path, manifest: BinaryIO) -> bool:
    """A folder is replaced whole. So if its manifest is still the graph's, all its files have been."""
    in_place = path / MANIFEST
    if os.path.exists(in_place):
        return disk.is_named(manifest.fileno(), in_place)
    return disk.is_named(manifest.fileno(), manifest.name) and not os.path.exists(in_place)


def _mapped(path: Path, place: Path, name: str, dtype: str, shape: list[int]) -> np.ndarray:
    require(dtype in _DTYPES and re.fullmatch(r"\w+\.\w+", name), "its list of arrays is not valid")
    file = f"{name}.bin"
    if not (place / file).is_file():
        raise damaged(path / file, "this file is missing")
    data = map_file(place / file)
    size = math.prod(map(int, shape)) * np.dtype(dtype).itemsize
    if len(data) != size:
        raise damaged(path / file, f"it has {len(data):,} bytes for {size:,}, so it is cut off or overwritten")
    return np.frombuffer(data, dtype).reshape(shape)


def _read(path: Path, place: Path) -> Folder:
    """`place` is where the folder `path` lies right now."""
    manifest = read_json(place / MANIFEST)
    if not isinstance(manifest, dict) or manifest.get("format") != FORMAT_NAME:
        raise Error(f"{path}: its {MANIFEST} is not that of a graph. Give a folder made by `lvwfst compile`.")
    version = manifest.get("version")
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise Error(
            f"{path}: the graph has format version {version}, newer than this lvwfst's {FORMAT_VERSION}. "
            "Upgrade lvwfst, or compile the graph again."
        )
    with damage_errors(str(path / MANIFEST)):
        require(version in range(1, FORMAT_VERSION + 1), "it has no format version")
        listing = manifest["arrays"]
        arrays = {name: _mapped(path, place, name, entry["dtype"], entry["shape"]) for name, entry in listing.items()}
    return Folder(path, os.path.realpath(path), manifest, arrays)


def read_folder(path: Path) -> Folder:
    """Maps all the arrays at once, so that they are never half an old graph's and half a new one's."""
    while True:
        with _open_manifest(path) as manifest:
            try:
                folder = _read(path, Path(manifest.name).parent)
                if _is_current(path, manifest):
                    return folder
            except Error:
                if _is_current(path, manifest):
                    raise
