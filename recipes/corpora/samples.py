"""LMs and grammars that Kaldi and PocketSphinx test themselves on, with their licences."""

from pathlib import Path, PurePosixPath

from recipes.corpora import sources
from recipes.corpora.archives import copy_files
from recipes.corpora.job import Job

KALDI_LMS = [
    "COPYING",
    "egs/yesno/s5/input/task.arpabo",
    "src/rnnlm/test/0.1k_3gram_unpruned.arpa",
    *(f"src/lm/test_data/{name}.arpa" for name in ("input", "missing_backoffs", "missing_bos", "unused_backoffs")),
]
POCKETSPHINX_LMS = [
    "LICENSE",
    *(f"test/unit/test_ngram/{name}" for name in ("100.lm.dmp", "100.lm.gz", "102.lm.gz")),
    *(f"test/unit/test_ngram/turtle.{suffix}" for suffix in ("lm", "lm.dmp", "ug.lm.dmp")),
]
POCKETSPHINX_GRAMMARS = [
    "LICENSE",
    "test/data/cards/cards.gram",
    "test/data/goforward.gram",
    "test/unit/test_fsg/public.gram",
    *(f"test/regression/{name}.gram" for name in ("polite", "right_recursion_53", "test")),
]


def _copy_into(folder: Path, archive: Path, names: list[str]) -> None:
    copy_files(archive, {name: folder / PurePosixPath(name).name for name in names})


def build_arpa(job: Job) -> None:
    _copy_into(job.draft / "arpa/kaldi", job.downloads.get(sources.KALDI), KALDI_LMS)
    _copy_into(job.draft / "arpa/pocketsphinx", job.downloads.get(sources.POCKETSPHINX), POCKETSPHINX_LMS)


def build_jsgf(job: Job) -> None:
    _copy_into(job.draft / "jsgf/pocketsphinx", job.downloads.get(sources.POCKETSPHINX), POCKETSPHINX_GRAMMARS)
