"""Alignment of real transcripts: edited passages, wrong words and texts, subtitles, and three hours in one call."""

import json
import logging
import random
import sys
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pysubs2
import soundfile
from common import CTC_SCORES, SAMPLE_RATE, Bench, apart, benchmark, print_table, usage_of

import lvwfst
from lvwfst.acoustic.model import Gap, Scoring, computed
from lvwfst.alignment import Alignment
from lvwfst.audio import open_audio
from lvwfst.formats.transcripts import read_transcripts
from lvwfst.formats.transcripts.subtitles.writing import file_of
from lvwfst.text.subtitles import cues

PARTS = ("dev", "test")
# The file of each one's scores. en-us scores the audio.
SYSTEMS = {"en-us": None, "CTC": CTC_SCORES, "CTC, babble": "wav2vec2-babble.npz"}
SEEDS, EDITED_SHARE, TOLERANCE, HOURS = range(3), 0.1, 0.1, 3
DELAY, SLOWER, CUE_TOLERANCE = 7.0, 1.04, 0.2
# A text to align: each word with its true start, or None if it is not spoken
Edited = list[tuple[str, float | None]]


class Times(NamedTuple):
    kept: float  # The share of the spoken words that start within TOLERANCE
    added: float  # The share of the others that are marked as not spoken
    lost: float  # The share of the spoken words that are marked so

    def cells(self) -> list[str]:
        return [f"{100 * share:.1f}" for share in self]


@dataclass
class Corpus:
    bench: Bench
    part: str
    scores: str | None

    @cached_property
    def graph(self) -> Path:
        return self.bench.ctc_graph(closed=False) if self.scores else self.bench.graph()

    @cached_property
    def speech(self) -> dict[str, np.ndarray]:
        return self.bench.ctc_scores(self.part, self.scores) if self.scores else self.bench.samples(self.part)

    @cached_property
    def texts(self) -> list[list[str]]:
        references = read_transcripts(self.bench.folder(self.part))
        return [references[name] for name in self.speech]

    @cached_property
    def foreign(self) -> list[list[str]]:
        """The sentences of the other part."""
        return list(read_transcripts(self.bench.folder(PARTS[self.part == PARTS[0]])).values())

    @cached_property
    def offsets(self) -> np.ndarray:
        """Where each utterance starts when all are joined, and where the last ends."""
        return np.cumsum([0, *map(len, self.speech.values())]) * (0.02 if self.scores else 1 / SAMPLE_RATE)

    @cached_property
    def alone(self) -> list[Alignment]:
        return self.align_each(self.texts, strict=True)

    def _input(self, speech: np.ndarray) -> Any:
        return speech if self.scores else (speech, SAMPLE_RATE)

    def align_each(self, texts: Sequence[list[str]], strict: bool = False) -> list[Alignment]:
        """Leaves out the utterances that are refused."""
        data, text = {name: self._input(one) for name, one in self.speech.items()}, zip(self.speech, texts, strict=True)
        return list(
            lvwfst.align_many(self.graph, data, text=dict(text), jobs=1, strict=strict, on_error=lambda _: None)
        )

    def joined(self) -> Any:
        return self._input(np.concatenate(list(self.speech.values())))

    def align_joined(self, text: Edited) -> Sequence[lvwfst.Word]:
        return lvwfst.align(self.graph, self.joined(), [word for word, _ in text]).words

    def sentences(self, shift: float = 0) -> list[Edited]:
        return [
            [(word.word, shift + offset + word.start) for word in found.words]
            for found, offset in zip(self.alone, self.offsets[:-1], strict=True)
        ]

    def edited(self, seed: int, shift: float = 0) -> Edited:
        """The text with a tenth of its sentences removed, and as many foreign ones added."""
        rng, sentences = random.Random(seed), self.sentences(shift)
        count = round(EDITED_SHARE * len(sentences))
        for _ in range(count):
            sentences.pop(rng.randrange(len(sentences)))
        for sentence in rng.sample(self.foreign, count):
            sentences.insert(rng.randint(0, len(sentences)), [(word, None) for word in sentence])
        return [word for sentence in sentences for word in sentence]

    def with_chapters_edited(self) -> Edited:
        """A foreign fifth comes first, the middle fifth is replaced by another, and the last is missing."""
        own, fifth = self.sentences(), len(self.texts) // 5
        foreign: list[Edited] = [[(word, None) for word in sentence] for sentence in self.foreign]
        sentences = foreign[:fifth] + own[: 2 * fifth] + foreign[-fifth:] + own[3 * fifth : 4 * fifth]
        return [word for sentence in sentences for word in sentence]


def corpora(bench: Bench) -> Iterator[tuple[str, Corpus]]:
    logging.getLogger("lvwfst").setLevel(logging.ERROR)
    return ((name, Corpus(bench, part, scores)) for part in PARTS for name, scores in SYSTEMS.items())


def judged(text: Edited, words: Sequence[lvwfst.Word]) -> Times:
    true = np.array([start for _, start in text], float)
    starts, spoken = np.array([word.start for word in words]), np.array([word.spoken for word in words])
    is_own, is_near = ~np.isnan(true), np.abs(starts - true) <= TOLERANCE + 1e-6
    return Times((is_near & spoken)[is_own].mean(), 1 - spoken[~is_own].mean(), 1 - spoken[is_own].mean())


def passages(bench: Bench) -> None:
    rows = []
    for name, corpus in corpora(bench):
        texts = {f"sentences, seed {seed}": corpus.edited(seed) for seed in SEEDS}
        for edits, text in (texts | {"chapters": corpus.with_chapters_edited()}).items():
            rows.append([corpus.part, name, edits, *judged(text, corpus.align_joined(text)).cells()])
    print_table(
        ["Part", "Model", "Edits", "Start within 0.1 s, %", "Added and marked, %", "Spoken but marked, %"], rows
    )


def with_words_replaced(corpus: Corpus) -> tuple[list[list[str]], np.ndarray]:
    """Each text with one of its words replaced, and for each word whether it is still right."""
    rng, pool = random.Random(0), [word for sentence in corpus.foreign for word in sentence]
    texts = [list(text) for text in corpus.texts]
    for text in texts:
        text[rng.randrange(len(text))] = rng.choice(pool)
    return texts, np.concatenate(texts) == np.concatenate(corpus.texts)


def confidence(bench: Bench) -> None:
    rows = []
    for name, corpus in corpora(bench):
        texts, is_right = with_words_replaced(corpus)
        sure = np.array([word.confidence for found in corpus.align_each(texts) for word in found.words])
        right, wrong = sure[is_right], sure[~is_right]
        area = (1 + np.sign(right[:, None] - wrong).mean()) / 2
        rows.append([corpus.part, name, f"{area:.3f}", *(f"{100 * (one < 0.5).mean():.1f}" for one in (wrong, right))])
    print_table(["Part", "Model", "Area under the ROC curve", "Wrong below 0.5, %", "Right below 0.5, %"], rows)


def warnings(bench: Bench) -> None:
    rows = []
    for name, corpus in corpora(bench):
        right, wrong = corpus.align_each(corpus.texts), corpus.align_each(corpus.foreign[: len(corpus.texts)])
        same = sum(
            one.phones == strict.phones and abs(one.cost - strict.cost) < 1e-3
            for one, strict in zip(right, corpus.alone, strict=True)
        )
        alarms = [sum(not one.fits for one in right), sum(bool(one.mismatches) for one in right)]
        rows.append([corpus.part, name, len(right), same, *alarms, sum(one.fits for one in wrong)])
    header = ["Right: same as strict", "Right: said not to fit", "Right: with a mismatch", "Wrong: said to fit"]
    print_table(["Part", "Model", "Utterances", *header], rows)


def _true_cues(corpus: Corpus) -> list[tuple[float, float, str]]:
    """Cut as `decode` cuts them, from each utterance's own alignment."""
    return [
        (offset + cue[0].start, offset + cue[-1].end, " ".join(word.word for word in cue).capitalize())
        for found, offset in zip(corpus.alone, corpus.offsets[:-1], strict=True)
        for cue in cues(found.words)
    ]


def _for_the_deaf(text: str, rng: random.Random) -> str:
    return rng.choice(["{}", "<i>{}</i>", "[door slams] {}", "JOHN: {}", "(sighs)\n{}", "{} (laughs)"]).format(text)


def _loosely(text: str, rng: random.Random) -> str:
    """Drops a tenth of the words, and changes a twentieth."""
    words = [word if rng.random() > 0.05 else "really" for word in text.split() if rng.random() > 0.1]
    return " ".join(words) or text


def subtitles(bench: Bench) -> None:
    """The cues are DELAY seconds late, and run SLOWER times as slowly."""
    rows, path = [], bench.work / "late.srt"
    edits = {"As spoken": lambda text, _: text, "With markup, names and sounds": _for_the_deaf, "Loose": _loosely}
    for name, corpus in corpora(bench):
        true = _true_cues(corpus)
        for kind, edit in edits.items():
            rng = random.Random(0)
            late = [(DELAY + SLOWER * start, DELAY + SLOWER * end, edit(text, rng)) for start, end, text in true]
            path.write_text(file_of(late, "srt"))
            found = lvwfst.align(corpus.graph, corpus.joined(), path)
            events = pysubs2.SSAFile.from_string(found.to_subtitles(), keep_html_tags=True)
            errors = np.abs(np.array([(one.start, one.end) for one in events]) / 1000 - [cue[:2] for cue in true])
            is_near = errors <= CUE_TOLERANCE + 1e-6
            is_same = [one.text for one in events] == [text.replace("\n", "\\N") for *_, text in late]
            shares = [f"{100 * share:.1f}" for share in (is_near[:, 0].mean(), is_near.all(axis=1).mean())]
            rows.append([corpus.part, name, kind, len(true), *shares, is_same])
    print_table(["Part", "Model", "Text", "Cues", "Start within 0.2 s, %", "Start and end, %", "Same text"], rows)


def _write_copies(corpus: Corpus, copies: int) -> Path:
    joined = np.concatenate(list(corpus.speech.values()))
    if corpus.scores:
        np.save(path := corpus.bench.work / "hours.npy", np.tile(joined, (copies, 1)))
        return path
    with soundfile.SoundFile(path := corpus.bench.work / "hours.wav", "w", SAMPLE_RATE, 1) as file:
        for _ in range(copies):
            file.write(joined)
    return path


def _scoring_seconds(path: Path) -> float:
    model, started = lvwfst.load_model("en-us"), time.process_time()
    for block in model.speech_blocks(open_audio(path), str(path), Scoring(), None):
        if not isinstance(block, Gap):
            computed(block)
    return time.process_time() - started


def hours(bench: Bench) -> None:
    """The recording is `test` several times over, and each copy of its text is edited differently."""
    rows, text_path, output = [], bench.work / "hours.txt", bench.work / "hours.json"
    for name in ("en-us", "CTC"):
        corpus = Corpus(bench, "test", SYSTEMS[name])
        length = corpus.offsets[-1]
        copies = int(np.ceil(HOURS * 3600 / length))
        text = [word for copy in range(copies) for word in corpus.edited(copy, copy * length)]
        text_path.write_text(" ".join(word for word, _ in text))
        path = _write_copies(corpus, copies)
        # A child's peak would count what this process holds when it forks.
        usage = apart(
            usage_of, sys.executable, "-m", "lvwfst", "align", corpus.graph, path, "--text", text_path, "-o", output
        )
        scoring, seconds = 0 if corpus.scores else _scoring_seconds(path), copies * length
        words = [lvwfst.Word(**entry) for entry in json.loads(output.read_text())["words"]]
        speeds = [f"{one / seconds:.4f}" for one in (usage.cpu_seconds, usage.cpu_seconds - scoring)]
        rows.append([name, f"{seconds / 3600:.2f}", *speeds, usage.peak_bytes >> 20, *judged(text, words).cells()[:2]])
        for one in (path, text_path, output):
            one.unlink()
    speed = ["CPU × real time", "Less scoring once", "Peak MB"]
    print_table(["Model", "Hours", *speed, "Start within 0.1 s, %", "Added and marked, %"], rows)


if __name__ == "__main__":
    benchmark({part.__name__: part for part in (passages, confidence, warnings, subtitles, hours)}, __doc__)()
