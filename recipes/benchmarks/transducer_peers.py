"""Parakeet TDT from audio to text, against sherpa-onnx on the same int8 files, with 100 hotwords for each utterance.

Each program has one thread and a process of its own. They take turns by the utterance, so that a busy machine slows
them alike.
"""

import json
import multiprocessing
import time
from collections.abc import Callable, Mapping
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import NamedTuple

import hotwords
import neural_sets
import numpy as np
from common import SAMPLE_RATE, Bench, benchmark, print_table

import lvwfst
from lvwfst.evaluate.wer import Errors

HOTWORD_SCORES = (0.5, 1.0, 1.5, 2.0, 3.0)
# From samples and hotwords to text
Transcribe = Callable[[np.ndarray, list[str]], str]


class Ours(NamedTuple):
    graph: Path

    def load(self) -> Transcribe:
        decoder = lvwfst.Decoder(self.graph, device="cpu")

        def transcribe(samples: np.ndarray, listed: list[str]) -> str:
            (result,) = decoder.decode_many([samples], SAMPLE_RATE, hotwords=listed, jobs=1)
            return result.text

        return transcribe


class Sherpa(NamedTuple):
    model: Path
    score: float | None = None  # Of a hotword's token. With none the search is greedy.
    adds_capitals: bool = True  # Its hotwords match in one case only, and the lists have names in lower case.

    def load(self) -> Transcribe:
        import sherpa_onnx  # type: ignore[import-untyped]

        files = [str(self.model / f"{part}.int8.onnx") for part in ("encoder", "decoder", "joiner")]
        beam = {
            "decoding_method": "modified_beam_search",
            "hotwords_score": self.score,
            "modeling_unit": "bpe",
            "bpe_vocab": str(self.model / "bpe.vocab"),
        }
        recognizer = sherpa_onnx.OfflineRecognizer.from_transducer(
            *files, str(self.model / "tokens.txt"), model_type="nemo_transducer", **beam if self.score else {}
        )

        def transcribe(samples: np.ndarray, listed: list[str]) -> str:
            spellings = [*listed, *map(str.capitalize, listed)] if self.adds_capitals else listed
            stream = recognizer.create_stream("/".join(spellings) if self.score else None)
            stream.accept_waveform(SAMPLE_RATE, samples)
            recognizer.decode_stream(stream)
            return str(stream.result.text)

        return transcribe


@cache
def _loaded(program: Ours | Sherpa) -> Transcribe:
    return program.load()


def _timed(program: Ours | Sherpa, samples: np.ndarray, listed: list[str]) -> tuple[str, float]:
    """The text, and the CPU seconds, which include making the list into whatever the program needs."""
    started = time.process_time()
    return _loaded(program)(samples, listed), time.process_time() - started


class Outcome(NamedTuple):
    errors: Errors
    empty: int  # Results
    loading_seconds: float
    seconds: float

    def cells(self) -> list[str]:
        rates = (self.errors.wer, self.errors.u_wer, self.errors.b_wer)
        return [
            *(f"{rate:.2f}" for rate in rates),
            str(self.empty),
            f"{self.loading_seconds:.1f}",
            f"{self.seconds:.1f}",
        ]


_COLUMNS = ("WER %", "U-WER %", "B-WER %", "Empty results", "Loading, CPU s", "Decoding, CPU s")


def _in_turn(bench: Bench, part: str, programs: Mapping[str, Ours | Sherpa]) -> dict[str, Outcome]:
    recordings = list(neural_sets.recordings(bench, f"{part}-clean").items())[:: bench.every]
    task = hotwords.task_of(bench, part, hotwords.HOTWORDS, {})
    with ExitStack() as stack:
        spawn = multiprocessing.get_context("spawn")
        processes = {name: stack.enter_context(ProcessPoolExecutor(1, spawn)) for name in programs}

        def turn(samples: np.ndarray, listed: list[str]) -> list[tuple[str, float]]:
            return [processes[name].submit(_timed, one, samples, listed).result() for name, one in programs.items()]

        # Loading lasts until a first second of speech is done.
        loading = turn(recordings[0][1][:SAMPLE_RATE], ["hotword"])
        turns = [turn(samples, task.lists[key]) for key, samples in recordings]
    references = {key: task.references[key] for key, _ in recordings}
    outcomes = {}
    for name, (_, loading_seconds), *results in zip(programs, loading, *turns, strict=True):
        texts, seconds = zip(*results, strict=True)
        errors = lvwfst.score(references, dict(zip(references, texts, strict=True)), normalize=True, biasing=task.lists)
        outcomes[name] = Outcome(errors, texts.count(""), loading_seconds, sum(seconds))
    return outcomes


def tuning(bench: Bench) -> None:
    """Finds sherpa-onnx's best hotword score on a third of `dev`, and whether capitals help it."""
    model = neural_sets.in_int8(bench, "tdt")
    third = replace(bench, every=3 * bench.every)
    outcomes = {}

    def run(program: Sherpa) -> float:
        if program not in outcomes:
            outcomes[program] = _in_turn(third, "dev", {"": program})[""]
        return outcomes[program].errors.wer

    best = min((Sherpa(model, score) for score in HOTWORD_SCORES), key=run)
    best = min(best, best._replace(adds_capitals=False), key=run)
    bench.save("transducer-peer", {"score": best.score, "adds_capitals": best.adds_capitals})
    rows = ([one.score, "yes" if one.adds_capitals else "no", *outcome.cells()] for one, outcome in outcomes.items())
    print_table(("Score", "With capitals too", *_COLUMNS), rows)


def peers(bench: Bench) -> None:
    if not (saved := bench.work / "transducer-peer.json").exists():
        tuning(bench)
    tuned = json.loads(saved.read_text())
    model = neural_sets.in_int8(bench, "tdt")
    programs: dict[str, Ours | Sherpa] = {
        "sherpa-onnx, greedy": Sherpa(model),
        f"sherpa-onnx, beam and hotwords at {tuned['score']}": Sherpa(model, tuned["score"], tuned["adds_capitals"]),
        "lvwfst, `en-us` and hotwords": Ours(neural_sets.graph(bench, "tdt", "en-us", "--lm", "en-us")),
    }
    outcomes = _in_turn(bench, "test", programs)
    greedy = next(iter(outcomes.values())).seconds
    rows = ([name, *outcome.cells(), f"{outcome.seconds / greedy:.2f}"] for name, outcome in outcomes.items())
    print_table(("Program", *_COLUMNS, "Times greedy's"), rows)


if __name__ == "__main__":
    benchmark({"tuning": tuning, "peers": peers}, __doc__)()
