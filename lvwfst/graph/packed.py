"""A graph in the form in which it is stored: a manifest, and arrays that are named PART.FIELD."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import fields, replace
from pathlib import Path
from types import UnionType
from typing import Any, TypeVar

import numpy as np

from lvwfst.acoustic.hmm.units import Hmms
from lvwfst.acoustic.weights import Weights
from lvwfst.base.problems import Error, StrPath
from lvwfst.graph import storage
from lvwfst.graph.checks import damage_errors
from lvwfst.graph.manifest import Manifest
from lvwfst.graph.parts import Network, Tables

Part = TypeVar("Part")
# Larger arrays are checked on request: reading them whole would undo the point of mapping them.
ALWAYS_VERIFIED_BYTES = 8 << 20


def _pack(name: str, part: Any, values: dict[str, int], arrays: dict[str, np.ndarray]) -> None:
    """Adds a dataclass's arrays, word lists and numbers. Nested parts are packed on their own.

    A field that may be None is left out if it is, so a graph from before that field opens too.
    """
    for field in fields(part):
        key = f"{name}.{field.name}"
        value = getattr(part, field.name)
        if field.type == Sequence[str]:
            arrays[key] = np.frombuffer("\n".join(value).encode(), np.uint8)
        elif isinstance(value, np.ndarray):
            arrays[key] = value
        elif field.type == bool | None and value:
            values[key] = True
        elif field.type in (int, bool):
            values[key] = field.type(value)


class PackedGraph:
    """Its arrays are in memory, or mapped from a folder."""

    def __init__(self, manifest: Manifest, arrays: dict[str, np.ndarray], folder: storage.Folder | None = None) -> None:
        self.manifest = manifest
        self.arrays = arrays
        self.name = str(folder.path) if folder else "the graph"  # For messages
        self.location = folder.path.absolute() if folder else None
        self.format_version = int(folder.manifest["version"]) if folder else storage.FORMAT_VERSION
        self._folder = folder
        self._parts = {name.partition(".")[0] for name in arrays}
        self._verified: set[str] = set()

    @classmethod
    def of(cls, network: Network, hmms: Hmms, tables: Tables, manifest: Manifest) -> "PackedGraph":
        """The manifest's `values` are filled in here."""
        parts = {"network": network, "hmms": hmms, "context": tables.units and tables.units.rule, **vars(tables)}
        if tables.units and tables.units.hmms is not hmms:
            parts["phone_hmms"] = tables.units.hmms
        values: dict[str, int] = {}
        arrays: dict[str, np.ndarray] = {}
        for name, part in parts.items():
            if part is not None:
                _pack(name, part, values, arrays)
        # The word table starts with the same words.
        arrays.pop("lm.vocabulary", None)
        return cls(replace(manifest, model=manifest.model.with_gaussians_noted(), values=values), arrays)

    @classmethod
    def load(cls, path: StrPath) -> "PackedGraph":
        folder = storage.read_folder(Path(path))
        with damage_errors(str(folder.path)):
            return cls(Manifest.from_json(folder.manifest, folder.real_path), folder.arrays, folder)

    def __contains__(self, part: str) -> bool:
        return part in self._parts

    def _verify(self, name: str) -> None:
        if self._folder and name not in self._verified:
            self._folder.verify(name)
            self._verified.add(name)

    def array(self, name: str) -> np.ndarray:
        if self.arrays[name].nbytes <= ALWAYS_VERIFIED_BYTES:
            self._verify(name)
        return self.arrays[name]

    def _field(self, key: str, kind: object) -> object:
        values = self.manifest.values
        if kind == bool | None:
            return values.get(key)
        if isinstance(kind, UnionType):
            return self.array(key) if key in self.arrays else None
        if kind == Sequence[str]:
            return self.array(key).tobytes().decode().split("\n")
        if kind is np.ndarray:
            return self.array(key)
        if type(values[key]) is not kind:
            raise ValueError(f"its {key} is not {'true or false' if kind is bool else 'a whole number'}")
        return values[key]

    def mapped(self, kind: type[Part], name: str, check: Callable[..., None], *context: Any, **given: Any) -> Part:
        """Unpacks a part, but for the fields that are `given`, and calls check(part, *context).

        Its large arrays are not read for their checksums, since that would undo the mapping.
        """
        with damage_errors(self.name):
            for field in fields(kind):  # type: ignore[arg-type]
                if field.name not in given:
                    given[field.name] = self._field(f"{name}.{field.name}", field.type)
            part = kind(**given)
            check(part, *context)
            return part

    def read(self, kind: type[Part], name: str, check: Callable[..., None], *context: Any, **given: Any) -> Part:
        """The same, with all of the part's checksums."""
        self.verify_checksums(name)
        return self.mapped(kind, name, check, *context, **given)

    def verify_checksums(self, part: str | None = None) -> None:
        for name in self.arrays:
            if part in (None, name.partition(".")[0]):
                self._verify(name)

    @property
    def listing(self) -> Mapping[str, Any]:
        return self._folder.manifest["arrays"] if self._folder else storage.listing_of(self.arrays)

    @property
    def num_bytes(self) -> int:
        return sum(array.nbytes for array in self.arrays.values())

    def save(self, path: StrPath) -> None:
        self.verify_checksums()
        manifest = replace(self.manifest, model=self.manifest.model.stored_in(path))
        storage.write_folder(path, manifest.to_json() | {"arrays": self.listing}, self.arrays)

    def save_defaults(self, weights: Weights) -> None:
        """Makes these the graph's weights, and those of its folder if it has one."""
        if self.location:
            storage.store_defaults(self.location, self.listing, weights)
        self.manifest.defaults.update(weights)

    def is_in_its_folder(self) -> bool:
        """False if it was never stored, or has been replaced or removed since."""
        with suppress(Error):
            return self.location is not None and storage.read_folder(self.location).manifest["arrays"] == self.listing
        return False

    def __reduce__(self) -> tuple[Any, ...]:
        """Another process maps a stored graph for itself. Any other graph travels whole."""
        if self.is_in_its_folder():
            return _mapped_again, (self.location, self.listing, self.manifest)
        self.verify_checksums()
        return PackedGraph, (self.manifest, self.arrays)


def _mapped_again(location: Path, listing: Mapping[str, Any], manifest: Manifest) -> PackedGraph:
    """Unpickles a stored graph. `tune` may have changed the folder's weights since, so the manifest comes along."""
    folder = storage.read_folder(location)
    if folder.manifest["arrays"] != listing:
        raise storage.replaced_error(location)
    return PackedGraph(manifest, folder.arrays, folder)
