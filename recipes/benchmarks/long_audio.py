"""Parakeet TDT on long audio: `dev` joined into one recording, as a file and as a stream, and then for hours."""

import sys
from collections.abc import Iterable
from pathlib import Path

import neural_sets
import numpy as np
from common import SAMPLE_RATE, Bench, apart, benchmark, print_table, usage_of

import lvwfst

GRAPHS = {"none": ["--lm", "none"], "en-us": ["--lm", "en-us"], "closed": ["--lm", "en-us", "--closed-vocabulary"]}
# The set of each recording, and whether the pauses between its utterances are cut down to twice KEPT_SECONDS
RECORDINGS = {"joined": ("dev-clean", False), "tight": ("dev-clean", True), "babble": ("dev-babble", False)}
KEPT_SECONDS = 0.1
STREAMED_UTTERANCES = 50
COPIES = (3, 9)


def _graph(bench: Bench, name: str) -> Path:
    return neural_sets.graph(bench, "tdt", name, *GRAPHS[name])


def _without_pauses(bench: Bench, speech: dict[str, np.ndarray]) -> Iterable[np.ndarray]:
    """wav2vec2 tells where each utterance's words are."""
    graph = neural_sets.graph(bench, "wav2vec2", "none", *GRAPHS["none"])
    for found in lvwfst.align_many(graph, bench.ctc_scores("dev"), text=bench.folder("dev"), strict=True, jobs=1):
        start = max(found.words[0].start - KEPT_SECONDS, 0)
        end = found.words[-1].end + KEPT_SECONDS
        yield speech[found.id][round(start * SAMPLE_RATE) : round(end * SAMPLE_RATE)]


def _frames(bench: Bench, recording: str) -> np.ndarray:
    """The encoder's, which are kept."""
    path = bench.work / f"tdt-long-{recording}.npy"
    if not path.exists():
        name, is_tight = RECORDINGS[recording]
        speech = neural_sets.recordings(bench, name)
        samples = np.concatenate(list(_without_pauses(bench, speech) if is_tight else speech.values()))
        model = lvwfst.load_model(neural_sets.in_int8(bench, "tdt"))
        np.save(path, model.score(samples, SAMPLE_RATE).astype(np.float16))
    return np.asarray(np.load(path))


def _errors(bench: Bench, keys: Iterable[str], texts: Iterable[str]) -> str:
    said = neural_sets.references(bench, "dev-clean")
    reference = " ".join(word for key in keys for word in said[key])
    errors = lvwfst.score([reference], [" ".join(texts)], normalize=True)
    return f"{errors.wer:.2f} ({errors.deletions})"


def files(bench: Bench) -> None:
    rows = []
    for graph in GRAPHS:
        decoder = lvwfst.Decoder(_graph(bench, graph))
        row = [graph]
        for recording, (name, is_tight) in RECORDINGS.items():
            alone = neural_sets.scores(bench, "tdt", name)
            if not is_tight:
                row.append(_errors(bench, alone, (decoder.decode_scores(one).text for one in alone.values())))
            row.append(_errors(bench, alone, [decoder.decode_scores(_frames(bench, recording)).text]))
        rows.append(row)
    print_table(["WER, % (deletions)", "Alone", "Joined", "Without pauses", "Babble, alone", "Babble, joined"], rows)


def stream(bench: Bench) -> None:
    decoder = lvwfst.Decoder(_graph(bench, "none"))
    speech = dict(list(neural_sets.recordings(bench, "dev-clean").items())[:STREAMED_UTTERANCES])
    alone = neural_sets.scores(bench, "tdt", "dev-clean")
    live = decoder.stream(SAMPLE_RATE)
    for samples in speech.values():
        live.accept(samples)
    result = live.finish()
    row = [
        _errors(bench, speech, (decoder.decode_scores(alone[key]).text for key in speech)),
        _errors(bench, speech, [result.text]),
    ]
    print_table(["Alone: WER, % (deletions)", "In one stream"], [row])


def hours(bench: Bench) -> None:
    """From stored frames, so without the encoder."""
    rows = []
    frames = _frames(bench, "joined")
    path = bench.work / "tdt-hours.npy"
    output = bench.work / "tdt-hours.txt"
    for copies in COPIES:
        np.save(path, np.tile(frames, (copies, 1)))
        # A child's peak would count what this process holds when it forks.
        command = [sys.executable, "-m", "lvwfst", "decode", _graph(bench, "en-us"), path, "--jobs", 1, "-o", output]
        usage = apart(usage_of, *command)
        keys = list(neural_sets.references(bench, "dev-clean")) * copies
        errors = _errors(bench, keys, output.read_text().split()[1:])
        rows.append(
            [f"{copies * len(frames) * 0.08 / 3600:.1f}", errors, f"{usage.cpu_seconds:.0f}", usage.peak_bytes >> 20]
        )
        path.unlink()
        output.unlink()
    print_table(["Hours", "WER, % (deletions)", "CPU s", "Peak MB"], rows)


if __name__ == "__main__":
    benchmark({part.__name__: part for part in (files, stream, hours)}, __doc__)()
