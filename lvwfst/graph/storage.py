"""A folder of flat arrays under a JSON manifest: written beside its place, renamed in, and memory-mapped."""

import json
import math
import os
import re
import zlib
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, BinaryIO, NoReturn

import numpy as np

from lvwfst.base.files import disk, drafts
from lvwfst.base.files.binary import map_file
from lvwfst.base.files.output import replacing, replacing_folder
from lvwfst.base.files.text import read_json
from lvwfst.base.problems import Error, StrPath, examples, file_errors, for_caller

FORMAT_NAME = "lvwfst-graph"
# Version 2 added the parts whole_lm and pruned_lm, without which a search would misread such a network.
# Version 3 added back-off labels and `rejection`, and gives the path of a model from the graph's folder.
FORMAT_VERSION = 3
MANIFEST = "manifest.json"
# Larger arrays are checked on request: reading them whole would undo the point of mapping them.
ALWAYS_VERIFIED_BYTES = 8 << 20
_PARTS = (
    "network|hmms|phone_hmms|units|context|words|lexicon|lm|whole_lm|pruned_lm|grammar|spelling|transitions|"
    "phone_table|word_table|slots|tags|tagged_grammar|source_lexicon|added_lexicon|g2p"
)
_OWN_FILE = re.compile(rf"manifest\.json|({_PARTS})\.\w+\.bin")
_DTYPES = ("<i4", "<u4", "<i8", "<f4", "|u1")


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
    """Each array's type, shape and checksum. Stored arrays are not read for this."""
    if isinstance(arrays, StoredArrays):
        return arrays.listing
    return {
        name: {"dtype": array.dtype.str, "shape": list(array.shape), "crc32": zlib.crc32(_bytes_of(array))}
        for name, array in sorted(arrays.items())
    }


def write_folder(path: StrPath, contents: Mapping[str, Any], arrays: Mapping[str, np.ndarray]) -> None:
    check_replaceable(path)
    with replacing_folder(path) as draft:
        for name, array in arrays.items():
            (draft / f"{name}.bin").write_bytes(_bytes_of(array))
        manifest = {"format": FORMAT_NAME, "version": FORMAT_VERSION, **contents, "arrays": listing_of(arrays)}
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


class StoredArrays(Mapping[str, np.ndarray]):
    """A stored graph's arrays. All are mapped at once, so that they are never half an old graph's and half a new one's.

    Attributes:
        path: The folder, as it was given.
        real_path: The same, with its links followed.
        manifest: The JSON, less what describes the arrays. `Manifest` reads it.
        listing: Each array's type, shape and checksum.
    """

    def __init__(self, path: StrPath) -> None:
        self.path = Path(path)
        self._verified: set[str] = set()
        while not self._try_to_read():
            pass

    def _try_to_read(self) -> bool:
        """False if the graph was replaced meanwhile."""
        with _open_manifest(self.path) as manifest:
            try:
                self._read(Path(manifest.name).parent)
            except Error:
                if self._is_current(manifest):
                    raise
                return False
            return self._is_current(manifest)

    def _is_current(self, manifest: BinaryIO) -> bool:
        """A folder is replaced whole. So if its manifest is still the graph's, all its files have been."""
        in_place = self.path / MANIFEST
        if os.path.exists(in_place):
            return disk.is_named(manifest.fileno(), in_place)
        return disk.is_named(manifest.fileno(), manifest.name) and not os.path.exists(in_place)

    def _read(self, folder: Path) -> None:
        path = self.path
        self.real_path = os.path.realpath(path)
        manifest = read_json(folder / MANIFEST)
        if not isinstance(manifest, dict) or manifest.pop("format", None) != FORMAT_NAME:
            raise Error(f"{path}: its {MANIFEST} is not that of a graph. Give a folder made by `lvwfst compile`.")
        version = manifest.pop("version", None)
        if isinstance(version, int) and version > FORMAT_VERSION:
            raise Error(
                f"{path}: the graph has format version {version}, newer than this lvwfst's {FORMAT_VERSION}. "
                "Upgrade lvwfst, or compile the graph again."
            )
        try:
            if version not in range(1, FORMAT_VERSION + 1):
                raise ValueError
            self.listing: dict[str, Any] = manifest.pop("arrays")
            self._checksums = {name: entry["crc32"] for name, entry in self.listing.items()}
            self._arrays = {
                name: self._map(folder, name, entry["dtype"], entry["shape"]) for name, entry in self.listing.items()
            }
        except (AttributeError, KeyError, OverflowError, TypeError, ValueError):
            self.fail(MANIFEST, "its list of arrays is not valid")
        self.manifest: dict[str, Any] = manifest
        self.version = int(version)

    def fail(self, name: str, what: str) -> NoReturn:
        raise Error(f"{self.path / name}: the graph is damaged: {what}. Copy or compile it again.") from None

    def _map(self, folder: Path, name: str, dtype: str, shape: list[int]) -> np.ndarray:
        if dtype not in _DTYPES or not re.fullmatch(r"\w+\.\w+", name):
            raise ValueError
        if not (folder / f"{name}.bin").is_file():
            self.fail(f"{name}.bin", "this file is missing")
        data, size = map_file(folder / f"{name}.bin"), math.prod(map(int, shape)) * np.dtype(dtype).itemsize
        if len(data) != size:
            self.fail(f"{name}.bin", f"it has {len(data):,} bytes for {size:,}, so it is cut off or overwritten")
        return np.frombuffer(data, dtype).reshape(shape)

    def verify(self, name: str) -> None:
        if name not in self._verified and zlib.crc32(_bytes_of(self._arrays[name])) != self._checksums[name]:
            self.fail(f"{name}.bin", "its checksum is wrong")
        self._verified.add(name)

    def __getitem__(self, name: str) -> np.ndarray:
        if self._arrays[name].nbytes <= ALWAYS_VERIFIED_BYTES:
            self.verify(name)
        return self._arrays[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._arrays)

    def __len__(self) -> int:
        return len(self._arrays)
