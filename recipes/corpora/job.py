"""What the builder of a part is given, and the plain files that several of them read and write."""

import gzip
import io
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

import soundfile

from recipes.corpora.downloads import Downloads

SETS = ("dev", "test")
TEXT = "text/librispeech-train-clean-100.txt.gz"


@dataclass(frozen=True)
class Job:
    corpora: Path  # Has the parts that are finished
    draft: Path  # An empty folder, to lay out as the corpora are. What is not among the part's outputs is thrown away.
    downloads: Downloads


def read_lines(path: Path) -> list[str]:
    data = path.read_bytes()
    return (gzip.decompress(data) if path.suffix == ".gz" else data).decode().splitlines()


def write_lines(path: Path, lines: Iterable[str]) -> None:
    data = "".join(f"{line}\n" for line in lines).encode()
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(gzip.compress(data, mtime=0) if path.suffix == ".gz" else data)


def table_of(lines: Iterable[str]) -> dict[str, str]:
    """Lines as in Kaldi's `text`: an id, and the rest."""
    return {key: rest for key, _, rest in (line.strip().partition(" ") for line in lines) if key}


def write_table(path: Path, rows: Mapping[str, object]) -> None:
    write_lines(path, (f"{key} {rows[key]}" for key in sorted(rows)))


def write_data_folder(folder: Path, texts: Mapping[str, str], suffix: str = ".flac") -> None:
    """Kaldi's lists, for the recordings in its `audio`."""
    write_table(folder / "text", texts)
    write_table(folder / "wav.scp", {key: f"audio/{key}{suffix}" for key in texts})


def write_flac(path: Path, wav: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    soundfile.write(path, *soundfile.read(io.BytesIO(wav), dtype="int16"))
