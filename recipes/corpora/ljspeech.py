"""The start of LJ Speech's first chapter, an essay on printing, and the text of that essay's later part."""

import io

import soundfile
import soxr

from lvwfst.base.problems import examples
from recipes.corpora import sources
from recipes.corpora.archives import lacking, read_files
from recipes.corpora.job import Job, write_data_folder, write_lines

CLIPS = [f"LJ001-{number:04}" for number in range(1, 61)]
LATER_CLIPS = [f"LJ001-{number:04}" for number in range(101, 187)]
_TEXTS = "metadata.csv"
_SAMPLE_RATE = 16000


def build_ljspeech(job: Job) -> None:
    archive = job.downloads.get(sources.LJSPEECH)
    folder = job.draft / "ljspeech"
    files = read_files(archive, _TEXTS, *(f"wavs/{key}.wav" for key in CLIPS))
    # A row has the id, the text as it is printed, and that with its numbers in words. No field is quoted.
    rows = (line.split("|") for line in files[_TEXTS].decode().splitlines())
    texts = {row[0]: row[1] for row in rows if len(row) == 3}
    if missing := [key for key in CLIPS + LATER_CLIPS if key not in texts]:
        raise lacking(archive, f"the texts of {examples(missing)}")
    write_data_folder(folder, {key: texts[key] for key in CLIPS})
    write_lines(folder / "rest-of-essay.txt", [" ".join(texts[key] for key in LATER_CLIPS)])
    (folder / "audio").mkdir()
    for key in CLIPS:
        samples, rate = soundfile.read(io.BytesIO(files[f"wavs/{key}.wav"]))
        soundfile.write(folder / "audio" / f"{key}.flac", soxr.resample(samples, rate, _SAMPLE_RATE), _SAMPLE_RATE)
