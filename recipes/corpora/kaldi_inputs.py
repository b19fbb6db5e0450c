"""What the Kaldi recipe starts from: data folders, dictionary folders and LMs."""

import io
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from pathlib import Path

import soundfile

from lvwfst import LanguageModel, Lexicon
from lvwfst.base.problems import Error, examples
from recipes.corpora import sources
from recipes.corpora.archives import read_files
from recipes.corpora.job import TEXT, Job, read_lines, write_lines, write_table
from recipes.corpora.librispeech import audio_name, texts_of_set, transcripts

# The utterances of dev for which Kaldi's results are kept
REFERENCE = (
    "1995-1837-0006",
    "4992-41797-0012",
    "5683-32865-0000",
    "61-70970-0006",
    "672-122797-0035",
    "7127-75947-0012",
)
COMMON_WORDS = 2000
LM_SIZES = {"lm": 7000, "lm-large": 40000}

Pronunciations = Mapping[str, Sequence[str]]


def _write_data(folder: Path, texts: Mapping[str, str], flacs: Mapping[str, bytes]) -> None:
    """Each utterance is its own speaker, so that it is normalized alone."""
    write_table(folder / "text", texts)
    write_table(folder / "wav.scp", {key: f"data/{folder.name}/{key}.wav" for key in texts})
    for table in ("utt2spk", "spk2utt"):
        write_table(folder / table, {key: key for key in texts})
    for key, flac in flacs.items():
        soundfile.write(folder / f"{key}.wav", *soundfile.read(io.BytesIO(flac), dtype="int16"))


def _write_training_data(job: Job, folder: Path) -> list[str]:
    """Every second utterance of dev-clean. Returns their texts."""
    archive = job.downloads.get(sources.DEV_CLEAN)
    texts = dict(list(transcripts(archive).items())[::2])
    keys = {audio_name(sources.DEV_CLEAN, key): key for key in texts}
    _write_data(folder, texts, {keys[name]: flac for name, flac in read_files(archive, *keys).items()})
    return list(texts.values())


def _write_reference_data(job: Job, folder: Path) -> list[str]:
    dev, audio = texts_of_set(job.corpora, "dev"), job.corpora / "librispeech/dev/audio"
    if missing := [key for key in REFERENCE if key not in dev]:
        raise Error(f"{audio.parent}: it lacks {examples(missing)}. Delete it, and run this again.")
    texts = {key: dev[key] for key in REFERENCE}
    _write_data(folder, texts, {key: (audio / f"{key}.flac").read_bytes() for key in texts})
    return list(texts.values())


def _write_dictionary(folder: Path, words: Collection[str], known: Pronunciations) -> None:
    """It lists every phone, so that all lang folders number them alike."""
    entries = [f"{word} {phones}" for word in sorted(words) for phones in known[word]]
    write_lines(folder / "lexicon.txt", ["!SIL SIL", "<unk> SPN", *entries])
    phones = {phone for variants in known.values() for variant in variants for phone in variant.split()}
    write_lines(folder / "nonsilence_phones.txt", sorted(phones))
    write_lines(folder / "silence_phones.txt", ["SIL", "SPN"])
    write_lines(folder / "optional_silence.txt", ["SIL"])
    write_lines(folder / "extra_questions.txt", ["SIL SPN"])


def _commonest(sentences: Iterable[str], known: Pronunciations, limit: int | None = None) -> set[str]:
    counts = Counter(word for sentence in sentences for word in sentence.split() if word in known)
    return set(sorted(counts, key=lambda word: (-counts[word], word))[:limit])


def _write_lms(folder: Path, sentences: Iterable[str], words: Collection[str]) -> None:
    lm = LanguageModel.train(
        [" ".join(word if word in words else "<unk>" for word in one.split()) for one in sentences]
    )
    for name, size in LM_SIZES.items():
        lm.prune(size).save(folder / f"{name}.arpa.gz")


def write_inputs(job: Job, recipe: Path) -> None:
    known = {word.upper(): variants for word, variants in Lexicon.load("en-us").items()}
    data, text = recipe / "data", read_lines(job.corpora / TEXT)
    write_lines(recipe / "conf/mfcc.conf", ["--sample-frequency=16000", "--dither=0"])
    words = _commonest(_write_reference_data(job, data / "reference"), known) | _commonest(text, known, COMMON_WORDS)
    _write_dictionary(data / "local/dict", words, known)
    _write_lms(data / "local", text, words)
    _write_dictionary(data / "local/dict_train", _commonest(_write_training_data(job, data / "train"), known), known)
