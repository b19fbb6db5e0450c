"""Tells a loaded model from another that has since taken its name."""

import os
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from weakref import WeakKeyDictionary

from lvwfst.acoustic.model import AcousticModel
from lvwfst.base.files.digests import digest_of, file_digest
from lvwfst.base.problems import Error, StrPath, file_errors

# From a model's name to its files. Its folder may also hold logs, graphs and results, which change while it does not.
FileFinder = Callable[[StrPath], list[Path]]


def matching_files(place: StrPath, pattern: str = ".*") -> list[Path]:
    """Those of a folder whose names match, or the one file that `place` is."""
    if os.path.isfile(place):
        return [Path(place)]
    return sorted(path for path in Path(place).glob("*") if re.fullmatch(pattern, path.name) and os.path.isfile(path))


def _stamp_of(name: StrPath, files: FileFinder) -> list[tuple[int, int, int]]:
    """It changes whenever a file of the model is written or replaced, and takes no reading."""
    with file_errors(name):
        statuses = [path.stat() for path in files(name) if path.exists()]
    return [(status.st_ino, status.st_size, status.st_ctime_ns) for status in statuses]


@dataclass
class _Version:
    files: FileFinder
    stamp: list[tuple[int, int, int]]  # From just before the files were read
    digest: str | None = None
    is_in_use: bool = False

    def require_unchanged(self, name: str) -> None:
        if self.stamp != _stamp_of(name, self.files):
            raise Error(f"{name}: its files have changed since it was loaded. Load it again.")


_versions: WeakKeyDictionary[AcousticModel, _Version] = WeakKeyDictionary()


def load_versioned(name: StrPath, files: FileFinder, load: Callable[[StrPath], AcousticModel]) -> AcousticModel:
    version = _Version(files, _stamp_of(name, files))
    model = load(name)
    _versions[model] = version
    return model


def note_in_use(model: AcousticModel) -> None:
    """Some models read the rest of their files only at first use. Those must not be another model's by then."""
    if model.loads_late and (version := _versions.get(model)) and not version.is_in_use:
        version.require_unchanged(model.name)
        version.is_in_use = True


def model_digest(model: AcousticModel) -> str:
    """Of the content that it was loaded from, wherever that lies. The files are read at the first call."""
    if model not in _versions:
        load_versioned(model.name, matching_files, lambda _: model)
    version = _versions[model]
    if version.digest is None:
        files = [(path.name, file_digest(path)) for path in version.files(model.name)]
        version.require_unchanged(model.name)
        version.digest = digest_of([files, *model.variant(), model.feature_config and model.feature_config.text])
    return version.digest
