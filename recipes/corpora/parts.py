"""The parts of the corpora, and how one comes to be finished.

A part is built in a draft, and each of its outputs is then moved into place in one step. So a part is finished exactly
when all of its outputs exist, and nothing that is in place is ever changed.
"""

import shutil
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path

from lvwfst.base.files import disk
from lvwfst.base.problems import Error, file_errors, log
from recipes.corpora import an4, coffee, fleurs, kaldi, kenlm_files, librispeech, ljspeech, samples, wav2vec2
from recipes.corpora.downloads import Downloads
from recipes.corpora.job import SETS, Job


@dataclass(frozen=True)
class Part:
    build: Callable[[Job], None]
    outputs: tuple[str, ...]
    needs: tuple[str, ...] = ()

    def missing(self, corpora: Path) -> list[str]:
        return [output for output in self.outputs if not (corpora / output).exists()]


_SCORES = [f"librispeech/{name}/wav2vec2-{kind}.npz" for name in SETS for kind in ("base-960h", "babble")]
PARTS = {
    "an4": Part(an4.build_an4, ("an4",)),
    "arpa": Part(samples.build_arpa, ("arpa",)),
    "jsgf": Part(samples.build_jsgf, ("jsgf",)),
    "coffee": Part(coffee.build_coffee, ("coffee",)),
    "ljspeech": Part(ljspeech.build_ljspeech, ("ljspeech",)),
    "fleurs": Part(fleurs.build_fleurs, ("fleurs",)),
    "librispeech": Part(librispeech.build_sets, ("librispeech/LICENSE", "librispeech/dev", "librispeech/test")),
    "biasing": Part(librispeech.build_biasing, ("librispeech/biasing",), ("librispeech",)),
    "wav2vec2": Part(wav2vec2.build_scores, ("librispeech/wav2vec2-vocab.json", *_SCORES), ("librispeech",)),
    "text": Part(librispeech.build_text, ("text",), ("librispeech",)),
    "kenlm": Part(kenlm_files.build_kenlm, ("kenlm",), ("text",)),
    "kaldi": Part(kaldi.build_kaldi, ("kaldi",), ("librispeech", "text")),
}


def build_parts(names: Iterable[str], corpora: Path, downloads: Downloads) -> None:
    """Builds those that are not finished, each after the parts that it needs."""
    for name in names:
        if PARTS[name].missing(corpora):
            build_parts(PARTS[name].needs, corpora, downloads)
            with file_errors(corpora, f"build {name} in it"):
                _build_alone(name, corpora, downloads)


def _build_alone(name: str, corpora: Path, downloads: Downloads) -> None:
    drafts = corpora / ".drafts"
    drafts.mkdir(parents=True, exist_ok=True)
    with (drafts / "lock").open("w") as lock:
        if disk.lock(lock.fileno()) is False:
            raise Error(f"{corpora}: another run is building in it. Wait for that one to end.")
        log.info(f"Building {name}")
        # A draft that failed stays until now, for its logs.
        shutil.rmtree(draft := drafts / name, ignore_errors=True)
        draft.mkdir()
        PARTS[name].build(Job(corpora, draft, downloads))
        for output in PARTS[name].missing(corpora):
            _move_into_place(draft / output, corpora / output)
        shutil.rmtree(draft)


def _move_into_place(source: Path, target: Path) -> None:
    # Otherwise a power cut could leave the name without the data.
    for path in (source, *source.rglob("*")):
        disk.sync_path(path)
    target.parent.mkdir(parents=True, exist_ok=True)
    source.rename(target)
