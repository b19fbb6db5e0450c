"""Converted models: what converting costs, what int8 loses, and the way from audio to text against two peers.

It needs the `neural` extra. The peers run the same files, each in a process of its own, with their greedy search.
"""

import resource
import sys
import time
from collections.abc import Callable
from pathlib import Path

import neural_sets
import soundfile
from common import SAMPLE_RATE, Bench, Usage, apart, benchmark, print_table, usage_of

import lvwfst
from lvwfst.base.cores import available_cores

Transcribe = Callable[[list[Path]], list[str]]


def _graph(bench: Bench, name: str, lm: str) -> Path:
    return bench.made(f"{name}-int8-{lm}", "compile", "--model", neural_sets.in_int8(bench, name), "--lm", lm, "-o")


def _wer(bench: Bench, texts: dict[str, str], is_written: bool = False) -> str:
    said = neural_sets.references(bench, "test-clean")
    return f"{lvwfst.score({key: said[key] for key in texts}, texts, normalize=is_written).wer:.2f}"


def _cost(usage: Usage) -> list[str]:
    return [f"{usage.cpu_seconds:.0f}", f"{usage.peak_bytes / 1e6:,.0f}"]


def converting(bench: Bench) -> None:
    command = (sys.executable, "-m", "lvwfst", "-q")
    folder = bench.work / "converted"
    rows = []
    for name, checkpoint in neural_sets.MODELS.items():
        for precision in ("int8", "float32"):
            made = usage_of(*command, "convert-model", checkpoint, "--precision", precision, "-o", folder)
            compiled = usage_of(*command, "compile", "--model", folder, "--lm", "en-us", "-o", f"{folder}-graph")
            size = sum(path.stat().st_size for path in folder.iterdir())
            rows.append([name, precision, f"{size / 1e6:,.0f}", *_cost(made), *_cost(compiled)])
    bench.discard("converted")
    bench.discard("converted-graph")
    print_table(
        ("Model", "Precision", "MB on disk", "Converting: CPU s", "Peak MB", "Compiling: CPU s", "Peak MB"), rows
    )


def precision(bench: Bench) -> None:
    rows = []
    recordings = dict(list(neural_sets.recordings(bench, "test-clean").items())[:: bench.every])
    for name, checkpoint in neural_sets.MODELS.items():
        for label, source in {"float32": checkpoint, "int8": str(neural_sets.in_int8(bench, name))}.items():
            model = lvwfst.load_model(source)
            scores = {key: model.score(samples, SAMPLE_RATE) for key, samples in recordings.items()}
            decoders = [lvwfst.Decoder(_graph(bench, name, lm), model=model) for lm in ("none", "en-us")]
            texts = [{key: decoder.decode_scores(scores[key]).text for key in scores} for decoder in decoders]
            rows.append([name, label, *(_wer(bench, one, name not in neural_sets.CTC_MODELS) for one in texts)])
    print_table(("Model", "Precision", "WER %, greedy", "With `en-us`"), rows)


def _lvwfst(model: Path, graph: Path, threads: int) -> Transcribe:
    decoder = lvwfst.Decoder(graph, model=model, device="cpu")
    return lambda paths: [result.text for result in decoder.decode_many(paths, jobs=threads)]


def _sherpa_onnx(model: Path, graph: Path, threads: int) -> Transcribe:
    import sherpa_onnx  # type: ignore[import-untyped]

    files = {"model": str(model / "model.int8.onnx"), "tokens": str(model / "tokens.txt")}
    recognizer = sherpa_onnx.OfflineRecognizer.from_nemo_ctc(**files, num_threads=threads)

    def text_of(path: Path) -> str:
        stream = recognizer.create_stream()
        stream.accept_waveform(SAMPLE_RATE, soundfile.read(path, dtype="float32")[0])
        recognizer.decode_stream(stream)
        return stream.result.text

    return lambda paths: list(map(text_of, paths))


def _onnx_asr(model: Path, graph: Path, threads: int) -> Transcribe:
    import onnx_asr
    import onnxruntime

    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = threads
    peer = onnx_asr.load_model("nemo-conformer-ctc", model, quantization="int8", sess_options=options)
    return lambda paths: [peer.recognize(soundfile.read(path, dtype="float32")[0]) for path in paths]


PROGRAMS = {"lvwfst, with `en-us`": _lvwfst, "sherpa-onnx": _sherpa_onnx, "onnx-asr": _onnx_asr}


def _run(program: str, model: Path, graph: Path, threads: int, paths: list[Path]) -> tuple[list[str], float, Usage]:
    """The texts, the seconds of loading, and the cost of the rest. Loading lasts until a first clip is done."""
    started = time.perf_counter()
    transcribe = PROGRAMS[program](model, graph, threads)
    transcribe([min(paths, key=lambda path: path.stat().st_size)])
    loaded = time.perf_counter()
    cpu_seconds = time.process_time()
    texts = transcribe(paths)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024
    return texts, loaded - started, Usage(time.perf_counter() - loaded, time.process_time() - cpu_seconds, peak)


def _against_peers(bench: Bench, threads: int) -> None:
    paths = sorted((bench.folder("test") / "audio").glob("*.flac"))[:: bench.every]
    files = (neural_sets.in_int8(bench, "parakeet"), _graph(bench, "parakeet", "en-us"))
    rows = []
    for program in PROGRAMS:
        texts, loading, usage = apart(_run, program, *files, threads, paths)
        wer = _wer(bench, {path.stem: text for path, text in zip(paths, texts, strict=True)})
        times = (f"{seconds:.1f}" for seconds in (loading, usage.seconds, usage.cpu_seconds))
        rows.append([program, threads, wer, *times, f"{usage.peak_bytes / 1e6:,.0f}"])
    print_table(("Program", "Threads", "WER %", "Loading, s", "Decoding, s", "CPU s", "Peak MB"), rows)


if __name__ == "__main__":
    parts = {
        "converting": converting,
        # A child counts the peak of its parent as its own, so this process stays small.
        "precision": lambda bench: apart(precision, bench),
        "one-thread": lambda bench: _against_peers(bench, 1),
        "all-cores": lambda bench: _against_peers(bench, available_cores()),
    }
    benchmark(parts, __doc__)()
