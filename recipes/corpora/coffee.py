"""Coffee orders from Picovoice's speech-to-intent benchmark, with its noise, its example sentences and a grammar."""

import json
import shutil
from pathlib import Path, PurePosixPath

from recipes.corpora import sources
from recipes.corpora.archives import files_in, lacking, read_files
from recipes.corpora.job import SETS, Job, write_flac, write_table

_LABELS = "data/label/label.json"
_NOISE = "data/noise/kitchen.wav"
_SENTENCES = "data/watson/corpus.txt"
_STRIDE = 6  # Each set has one recording in so many.


def _is_recording(path: str) -> bool:
    return path.startswith("data/speech/clean/")


def build_coffee(job: Job) -> None:
    archive = job.downloads.get(sources.COFFEE)
    folder = job.draft / "coffee"
    files = read_files(archive, _LABELS, _NOISE, _SENTENCES, "LICENSE")
    write_flac(folder / "kitchen.flac", files[_NOISE])
    (folder / "sentences.txt").write_bytes(files[_SENTENCES])
    (folder / "LICENSE").write_bytes(files["LICENSE"])
    shutil.copyfile(Path(__file__).with_name("orders.gram"), folder / "orders.gram")

    labels = json.loads(files[_LABELS])
    # Some labels have no recording.
    recordings = {PurePosixPath(path).name: data for path, data in files_in(archive, _is_recording)}
    if not recordings or not recordings.keys() <= labels.keys():
        raise lacking(archive, "the recordings, or a label for each")
    for first, name in enumerate(SETS):
        # A recording is named by a UUID, whose first part serves as its id.
        chosen = {file.partition("-")[0]: file for file in sorted(recordings)[first::_STRIDE]}
        for key, file in chosen.items():
            write_flac(folder / name / "audio" / f"{key}.flac", recordings[file])
        write_table(folder / name / "wav.scp", {key: f"audio/{key}.flac" for key in chosen})
        write_table(folder / name / "slots", {key: _slots(labels[file]["slots"]) for key, file in chosen.items()})


def _slots(labelled: dict[str, str]) -> str:
    """Some of the benchmark's values start with a space."""
    return json.dumps({slot: value.strip() for slot, value in labelled.items()})
