"""How networks run: what batches gain, what cuts in long audio cost, and the memory of an hour.

It needs the `neural` extra.
"""

import sys
import time
from collections.abc import Callable
from functools import partial
from unittest.mock import patch

import neural_sets
import numpy as np
import soundfile
from common import SAMPLE_RATE, Bench, benchmark, print_table, usage_of
from rapidfuzz.distance import Levenshtein

import lvwfst
from lvwfst.acoustic.neural import model as neural_model
from lvwfst.acoustic.neural.windows import RECORDING, Cutting
from lvwfst.evaluate.wer import count_errors

CUTTINGS = {"Windows of 36 s": Cutting(36, 33, 33, margin=3, seeks_pauses=False), "At pauses": RECORDING}
CLIPS = 8


def _greedy(name: str) -> lvwfst.Decoder:
    model = lvwfst.load_model(name, device="cpu")
    return lvwfst.Decoder(lvwfst.compile_graph(model, lm="none"), model=model)


def _cpu_seconds(work: Callable[[], object]) -> float:
    started = time.process_time()
    work()
    return time.process_time() - started


def _batch_row(decoder: lvwfst.Decoder, clips: np.ndarray) -> str:
    alone = _cpu_seconds(lambda: [decoder.decode(clip, SAMPLE_RATE, jobs=1) for clip in clips])
    together = _cpu_seconds(lambda: list(decoder.decode_many(list(clips), SAMPLE_RATE, jobs=1)))
    return " → ".join(f"{1000 * seconds * SAMPLE_RATE / clips.size:.0f}" for seconds in (alone, together))


def batches(bench: Bench) -> None:
    """CPU milliseconds for a second of audio, alone and in batches."""
    speech = np.concatenate(list(neural_sets.recordings(bench, "dev-clean").values()))
    lengths = (1, 2, 4, 8)
    sets = [speech[: CLIPS * seconds * SAMPLE_RATE].reshape(CLIPS, -1) for seconds in lengths]
    models = {f"{name}, int8": str(neural_sets.in_int8(bench, name)) for name in neural_sets.CTC_MODELS}
    rows = []
    for label, name in {**models, "parakeet, torch": neural_sets.CTC_MODELS["parakeet"]}.items():
        decoder = _greedy(name)
        list(decoder.decode_many(list(sets[0]), SAMPLE_RATE, jobs=1))
        rows.append([label, *(_batch_row(decoder, clips) for clips in sets)])
    print_table(("Model", *(f"{seconds} s" for seconds in lengths)), rows)


def _share_on_time(words: list[lvwfst.Word], expected: list[tuple[str, float]]) -> str:
    """Of the words that both have."""
    same = Levenshtein.opcodes([word.word for word in words], [text for text, _ in expected]).as_matching_blocks()
    offsets = [words[one.a + at].start - expected[one.b + at][1] for one in same for at in range(one.size)]
    return f"{100 * np.mean(np.abs(offsets) <= 0.1):.1f}"


def long_audio(bench: Bench, model: str, name: str) -> None:
    """The set is joined into one recording. Its times are held against those of each utterance alone, by torch."""
    decoder = _greedy(str(neural_sets.in_int8(bench, model)))
    recordings = neural_sets.recordings(bench, name)
    scores = neural_sets.scores(bench, model, name)
    references = neural_sets.references(bench, name)
    said = [word for key in scores for word in references[key]]
    starts = np.cumsum([0, *(len(recordings[key]) for key in scores)]) / SAMPLE_RATE
    alone = [
        (word.word, start + word.start)
        for start, rows in zip(starts, scores.values(), strict=False)
        for word in decoder.decode_scores(rows).words
    ]
    joined = np.concatenate([recordings[key] for key in scores])
    rows = [["Each utterance alone", f"{count_errors(said, [text for text, _ in alone]).wer:.2f}", "", ""]]
    for label, cutting in CUTTINGS.items():
        started = time.process_time()
        with patch.object(neural_model, "RECORDING", cutting):
            result = decoder.decode(joined, SAMPLE_RATE, jobs=1)
        seconds = f"{time.process_time() - started:.0f}"
        wer = f"{count_errors(said, result.text.split()).wer:.2f}"
        rows.append([label, wer, seconds, _share_on_time(list(result.words), alone)])
    print_table(("Audio", "WER %", "CPU s", "Words within 0.1 s, %"), rows)


def hour(bench: Bench) -> None:
    """The whole command, at its defaults."""
    speech = np.concatenate(list(neural_sets.recordings(bench, "test-clean").values()))
    path = bench.work / "hour.flac"
    soundfile.write(path, np.resize(speech, 3600 * SAMPLE_RATE // bench.every), SAMPLE_RATE)
    model = str(neural_sets.in_int8(bench, "parakeet"))
    graph = bench.made("parakeet-int8-en-us", "compile", "--model", model, "--lm", "en-us", "-o")
    usage = usage_of(sys.executable, "-m", "lvwfst", "-q", "decode", graph, path, "-o", bench.work / "hour.txt")
    row = [f"{usage.seconds:.0f}", f"{usage.cpu_seconds:.0f}", f"{usage.peak_bytes / 1e6:,.0f}"]
    print_table(("Seconds", "CPU s", "Peak MB"), [row])


if __name__ == "__main__":
    long_parts = {
        f"long-{model}-{kind}": partial(long_audio, model=model, name=f"dev-{kind}")
        for model in neural_sets.CTC_MODELS
        for kind in ("clean", "babble")
    }
    benchmark({"batches": batches, **long_parts, "hour": hour}, __doc__)()
