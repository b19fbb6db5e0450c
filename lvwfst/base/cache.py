"""The folder where graphs and G2P models that are slow to make are kept from one run to the next.

They hold the words of their LMs and lexicons, so only their owner may read them. The least recently used make room
for new ones. The folder may be one that the user has other files in, so entries are known by their names.
"""

import os
import shutil
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from lvwfst.base.files.drafts import draft_of
from lvwfst.base.problems import file_errors

# For each kind of entry, which its suffix tells. The newest stays, however large.
MOST_ENTRIES = 16
MOST_BYTES = 10 << 30
KEY_DIGITS = 32
_FOLDER_MODE = 0o700
_FILE_MODE = 0o600


def _usual_folder() -> Path:
    """~/.cache/lvwfst, on macOS too."""
    from platformdirs.unix import Unix

    return Unix("lvwfst").user_cache_path.absolute()


def cache_folder() -> Path:
    return Path(os.environ.get("LVWFST_CACHE") or _usual_folder()).absolute()


def entries(folder: Path, suffix: str) -> list[Path]:
    return list(folder.glob("[0-9a-f]" * KEY_DIGITS + suffix))


def remove(entry: Path) -> None:
    """Another process may be removing it too. One that has it mapped goes on unharmed."""
    with suppress(OSError):
        if entry.is_dir():
            shutil.rmtree(entry)
        else:
            entry.unlink()


def _parts(entry: Path) -> list[Path]:
    return [entry, *entry.glob("*")]


def _make_private(path: Path) -> None:
    path.chmod(_FOLDER_MODE if path.is_dir() else _FILE_MODE)


def mark_used(entry: Path) -> None:
    """Puts an entry last in the line for removal, and tidies its kind. A cache that is read-only still serves."""
    with suppress(OSError):
        os.utime(entry)
        _make_room(entry)
        # Earlier versions left these open to all.
        for path in entries(entry.parent, entry.suffix):
            _make_private(path)
        if entry.parent == _usual_folder():
            _make_private(entry.parent)


def _make_room(newest: Path) -> None:
    others = set(entries(newest.parent, newest.suffix)) - {newest}
    latest_first = [newest, *sorted(others, key=os.path.getmtime, reverse=True)]
    size = 0
    for place, entry in enumerate(latest_first):
        size += sum(map(os.path.getsize, _parts(entry)))
        if place and (place >= MOST_ENTRIES or size > MOST_BYTES):
            remove(entry)


def store(entry: Path, write: Callable[[Path], None]) -> None:
    """Has `write` make a file, or a folder of files, where no other user can see it. That then becomes the entry."""
    with file_errors(entry.parent, "write"):
        for folder in reversed(entry.parents):
            if not folder.is_dir():
                folder.mkdir(_FOLDER_MODE, exist_ok=True)
        with draft_of(entry, is_folder=True, mode=_FOLDER_MODE) as (draft, _):
            new = draft / "new"
            write(new)
            for path in _parts(new):
                _make_private(path)
            try:
                new.replace(entry)
            except OSError:
                # Another process has stored the same folder meanwhile.
                if not entry.is_dir():
                    raise
    mark_used(entry)
