"""A few clips in each of three languages, from the test sets of FLEURS."""

import io
from itertools import islice

import soundfile

from recipes.corpora import sources
from recipes.corpora.archives import files_in, lacking
from recipes.corpora.job import Job, read_lines, write_data_folder

CLIPS = 10
# Of a row's fields, those of its recording's name, and of its text in lower case without most punctuation
_NAME, _TEXT = 1, 3


def _build_language(job: Job, language: str) -> None:
    table, archive = map(job.downloads.get, sources.FLEURS[language])
    folder = job.draft / "fleurs" / language
    rows = (line.split("\t") for line in read_lines(table))
    texts = {row[_NAME]: row[_TEXT] for row in rows if len(row) > _TEXT}
    # The archive's order is that of the rows on the hub, and not that of the table.
    recordings = list(islice(files_in(archive, texts.__contains__), CLIPS))
    if len(recordings) < CLIPS:
        raise lacking(archive, f"{CLIPS} of the recordings that {table.name} lists")
    keys = [f"fleurs-{language}-{number:03}" for number in range(CLIPS)]
    write_data_folder(folder, {key: texts[name] for key, (name, _) in zip(keys, recordings, strict=True)}, ".ogg")
    (folder / "audio").mkdir()
    for key, (_, data) in zip(keys, recordings, strict=True):
        soundfile.write(folder / "audio" / f"{key}.ogg", *soundfile.read(io.BytesIO(data)), subtype="OPUS")


def build_fleurs(job: Job) -> None:
    for language in sources.FLEURS:
        _build_language(job, language)
