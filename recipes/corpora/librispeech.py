"""The two sets from LibriSpeech's test-clean, the text for LMs, and Le et al.'s biasing lists."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path

from lvwfst.base.problems import examples, log
from recipes.corpora import sources
from recipes.corpora.archives import copy_files, files_in, lacking, read_files
from recipes.corpora.job import SETS, TEXT, Job, read_lines, table_of, write_data_folder, write_lines

UTTERANCES_PER_SPEAKER = 15
# Seven words in a row can be shared by chance: "fast as his legs could carry him".
OVERLAP_WORDS = 8


def transcripts(archive: Path) -> dict[str, str]:
    """Sorted by id, which is SPEAKER-CHAPTER-NUMBER."""
    texts: dict[str, str] = {}
    for _, data in files_in(archive, lambda name: name.endswith(".trans.txt")):
        texts |= table_of(data.decode(errors="replace").splitlines())
    if not texts or not all(re.fullmatch(r"[0-9]+-[0-9]+-[0-9]+", key) for key in texts):
        raise lacking(archive, "LibriSpeech's transcripts")
    return dict(sorted(texts.items()))


def audio_name(source: sources.Source, key: str) -> str:
    speaker, chapter, _ = key.split("-")
    return f"{source.name.removesuffix('.tar.gz')}/{speaker}/{chapter}/{key}.flac"


def _grouped(keys: Iterable[str], group_of: Callable[[str], str]) -> dict[str, list[str]]:
    groups = defaultdict(list)
    for key in sorted(keys):
        groups[group_of(key)].append(key)
    return groups


def draw_sets(keys: Iterable[str]) -> dict[str, list[str]]:
    """Each set has every fourth speaker, and of each speaker's utterances some that are evenly spread."""
    by_speaker = _grouped(keys, lambda key: key.split("-")[0])
    speakers = [by_speaker[speaker] for speaker in sorted(by_speaker, key=int)]
    count = UTTERANCES_PER_SPEAKER
    return {
        name: [own[i * len(own) // count] for own in speakers[first::4] for i in range(count)]
        for first, name in enumerate(SETS)
    }


def texts_of_set(corpora: Path, name: str) -> dict[str, str]:
    return table_of(read_lines(corpora / "librispeech" / name / "text"))


def build_sets(job: Job) -> None:
    archive, folder = job.downloads.get(sources.TEST_CLEAN), job.draft / "librispeech"
    texts, targets = transcripts(archive), {"LICENSE.TXT": folder / "LICENSE"}
    for name, keys in draw_sets(texts).items():
        write_data_folder(folder / name, {key: texts[key] for key in keys})
        targets |= {audio_name(sources.TEST_CLEAN, key): folder / name / "audio" / f"{key}.flac" for key in keys}
    copy_files(archive, targets)


def _runs(sentences: Iterable[str]) -> set[tuple[str, ...]]:
    return {
        tuple(words[start : start + OVERLAP_WORDS])
        for words in map(str.split, sentences)
        for start in range(len(words) - OVERLAP_WORDS + 1)
    }


def without_overlap(texts: Mapping[str, str], held_out: Iterable[str]) -> list[str]:
    """Some passages were read for both training and testing, and an LM that knew them would flatter the results."""
    held_out_runs, kept = _runs(held_out), []
    for chapter, keys in _grouped(texts, lambda key: key.rpartition("-")[0]).items():
        sentences = [texts[key] for key in keys]
        if _runs(sentences).isdisjoint(held_out_runs):
            kept += sentences
        else:
            log.info(f"Leaving out chapter {chapter}, which shares a passage with dev or test.")
    return kept


def build_text(job: Job) -> None:
    held_out = [text for name in SETS for text in texts_of_set(job.corpora, name).values()]
    write_lines(job.draft / TEXT, without_overlap(transcripts(job.downloads.get(sources.TRAIN_CLEAN)), held_out))


def build_biasing(job: Job) -> None:
    archive, folder = job.downloads.get(sources.BIASING), job.draft / "librispeech" / "biasing"
    lists, rare, common = (
        f"is21_deep_bias/{name}"
        for name in ("ref/test-clean.biasing_100.tsv", "words/all_rare_words.txt", "words/common_words_5k.txt")
    )
    files = read_files(archive, lists, rare, common, "LICENSE")
    rows = {row.partition("\t")[0]: row for row in files[lists].decode().splitlines()}
    for name in SETS:
        keys = texts_of_set(job.corpora, name)
        if missing := [key for key in keys if key not in rows]:
            raise lacking(archive, f"the lists of {examples(missing)}")
        write_lines(folder / f"{name}.tsv", (rows[key] for key in keys))
    write_lines(folder / "rare-words.txt.gz", files[rare].decode().splitlines())
    (folder / "common-words.txt").write_bytes(files[common])
    (folder / "LICENSE").write_bytes(files["LICENSE"])
