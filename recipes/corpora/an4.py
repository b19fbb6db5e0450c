"""The test set of CMU's AN4, with its lexicon and LM."""

import re
from pathlib import PurePosixPath

from recipes.corpora import sources
from recipes.corpora.archives import copy_files, lacking, read_files
from recipes.corpora.job import Job, write_data_folder, write_flac

_IDS, _TEXTS = "etc/an4_test.fileids", "etc/an4_test.transcription"


def build_an4(job: Job) -> None:
    archive, folder = job.downloads.get(sources.AN4), job.draft / "an4"
    copy_files(archive, {name: folder / PurePosixPath(name).name for name in ("LICENSE", "etc/an4.dic", "etc/an4.lm")})
    lists = read_files(archive, _IDS, _TEXTS)
    # A line is as in "ENTER ONE OH FOUR (an395-mjwl-b)".
    texts = {key: text for text, key in re.findall(r"(.*) \((.+)\)", lists[_TEXTS].decode())}
    keys = {f"wav/{name}.wav": PurePosixPath(name).name for name in lists[_IDS].decode().split()}
    if texts.keys() != set(keys.values()):
        raise lacking(archive, "one transcript for each test recording")
    write_data_folder(folder, texts)
    for name, data in read_files(archive, *keys).items():
        write_flac(folder / "audio" / f"{keys[name]}.flac", data)
