"""The whole LM in the static search: against the whole graph, at 150 million n-grams, and against pyctcdecode.

`scale` needs 13 GB of memory to make its LM, and 20 GB of disk. It and `probing` need KenLM's build_binary on the PATH.
"""

import shutil
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from pathlib import Path
from time import process_time

import click
import contenders
import numpy as np
from common import (
    SAMPLE_RATE,
    Bench,
    Usage,
    apart,
    benchmark,
    print_table,
    timed,
    usage_of,
)
from contest import HEADER, at_defaults, at_equal_accuracy, contest
from zipf_lm import write_zipf_lm

import lvwfst
from lvwfst.evaluate.wer import Errors, count_errors
from lvwfst.formats.transcripts import read_transcripts

STATIC = ("--static-ngrams", 400_000)
# Tokens of text, for 15 and 150 million n-grams
ZIPF_TOKENS = (6_600_000, 77_500_000)
COMPILE_ROUNDS = 3


def _lvwfst(*arguments: object) -> Usage:
    return usage_of(sys.executable, "-m", "lvwfst", "--quiet", *arguments)


def _bytes(path: Path) -> int:
    return sum(file.stat().st_size for file in (path.iterdir() if path.is_dir() else [path]))


def _build_binary(arpa: Path, kind: str, output: Path) -> Usage:
    if not shutil.which("build_binary"):
        raise click.ClickException("KenLM's build_binary is not on the PATH.")
    return usage_of("build_binary", "-S", "4G", "-T", f"{output}.", kind, arpa, output)


def _in_turn(
    bench: Bench, graphs: Mapping[str, Path], scores: Iterable[tuple[str, np.ndarray]]
) -> dict[str, tuple[float, float]]:
    """Each graph's WER and CPU time. They take each utterance in turn, so that a busy machine slows all alike."""
    decoders = {name: lvwfst.Decoder(path) for name, path in graphs.items()}
    references = read_transcripts(bench.folder("test"))
    errors, seconds = dict.fromkeys(graphs, Errors()), dict.fromkeys(graphs, 0.0)
    for utterance, matrix in scores:
        for name, decoder in decoders.items():
            started = process_time()
            text = decoder.decode_scores(matrix).text
            seconds[name] += process_time() - started
            errors[name] += count_errors(references[utterance], text.split())
    return {name: (errors[name].wer, seconds[name]) for name in graphs}


def _scores(bench: Bench, name: str) -> Iterator[tuple[str, np.ndarray]]:
    if name == "en-us":
        model = lvwfst.load_model(name)
        yield from ((key, model.score(samples, SAMPLE_RATE)) for key, samples in bench.samples("test").items())
    else:
        yield from bench.ctc_scores("test", f"{name}.npz").items()


def _side_by_side(bench: Bench, name: str, *flags: object) -> None:
    kinds: dict[str, tuple[object, ...]] = {
        "Whole graph": (),
        "400,000 static": STATIC,
        "Unigrams static": (STATIC[0], 0),
    }
    kinds["Pruned to 400,000"] = ("--max-ngrams", STATIC[1])
    graphs = {kind: bench.work / f"{name}-{number}" for number, kind in enumerate(kinds)}
    rounds = [
        {kind: _lvwfst("compile", *flags, *own, "-o", graphs[kind]) for kind, own in kinds.items()}
        for _ in range(COMPILE_ROUNDS)
    ]
    rows = []
    for kind, (wer, seconds) in _in_turn(bench, graphs, _scores(bench, name)).items():
        wall, cpu, peak = map(min, zip(*(one[kind] for one in rounds), strict=True))
        sizes = (_bytes(graphs[kind]) >> 20, f"{wall:.1f} ({cpu:.1f})", peak >> 20)
        rows.append((kind, f"{wer:.2f}", f"{seconds:.2f}", *sizes))
    print_table((name, "WER %", "Search, CPU s", "MB on disk", "Compiling, s (CPU)", "Peak MB"), rows)


def whole(bench: Bench) -> None:
    # A child's peak memory is at least its parent's, so each table starts from a fresh process.
    apart(_side_by_side, bench, "en-us", "--model", "en-us")
    apart(_side_by_side, bench, "wav2vec2-babble", "--tokens", bench.tokens, "--lm", "en-us")


def _opening_seconds(path: Path) -> float:
    opening: Callable[[Path], object] = lvwfst.Decoder if path.is_dir() else lvwfst.LanguageModel.load
    return timed(partial(opening, path))[1]


def _scale_figures(bench: Bench, arpa: Path) -> dict[str, str]:
    graph, store, other = (bench.work / name for name in ("zipf-graph", "zipf.ngrams", "zipf-other"))
    text = bench.work / "test.txt"
    text.write_text("".join(" ".join(words) + "\n" for words in read_transcripts(bench.folder("test")).values()))
    compiling = ("compile", "--model", "en-us", *STATIC, "-o", graph, "--lm")
    jobs = {
        "`compile` from ARPA": lambda: _lvwfst(*compiling, arpa),
        "`lm convert` to a store": lambda: _lvwfst("lm", "convert", arpa, "-o", store),
        "`compile` from the store": lambda: _lvwfst(*compiling, store),
        "`lm prune` of the store to 3 million": lambda: _lvwfst(
            "lm", "prune", store, "--max-ngrams", 3_000_000, "-o", other
        ),
        "`lm perplexity` of the store": lambda: _lvwfst("lm", "perplexity", store, text),
    }
    usages = {name: job() for name, job in jobs.items()}
    sizes = {"The store": _bytes(store), "The graph, with its store": _bytes(graph)}
    for kind in ("trie", "probing"):
        usages[f"KenLM's `build_binary {kind}`"] = _build_binary(arpa, kind, other)
        sizes[f"KenLM's {kind}"] = _bytes(other)
    other.unlink()
    ngrams, samples = lvwfst.LanguageModel.load(store).num_ngrams, bench.samples("test")
    decode = partial(lvwfst.Decoder(graph).decode, sample_rate=SAMPLE_RATE)
    decoding = bench.run("test", samples, lambda audio: decode(audio).text, arpa.name)["cpu_seconds"]
    return {
        "N-grams": f"{ngrams:,}",
        **{name: f"{one.cpu_seconds:.1f} s, {one.peak_bytes / 2**30:.2f} GB" for name, one in usages.items()},
        **{f"{name}, bytes an n-gram": f"{size / ngrams:.1f}" for name, size in sizes.items()},
        "Opening the store; a decoder": "; ".join(f"{apart(_opening_seconds, path):.2f} s" for path in (store, graph)),
        "Decoding audio, × real time": f"{decoding * SAMPLE_RATE / sum(map(len, samples.values())):.3f}",
    }


def scale(bench: Bench) -> None:
    bench.work.mkdir(parents=True, exist_ok=True)
    columns = []
    for tokens in ZIPF_TOKENS:
        if not (arpa := bench.work / f"zipf-{tokens}.arpa").exists():
            apart(write_zipf_lm, arpa, tokens)
        columns.append(apart(_scale_figures, bench, arpa))
    print_table(("", "A tenth", "Whole"), ((name, *(column[name] for column in columns)) for name in columns[0]))


def probing(bench: Bench) -> None:
    _build_binary(bench.arpa(), "probing", binary := bench.work / "en-us.probing.bin")
    graph = bench.made("ctc-probing", "compile", "--tokens", bench.tokens, "--lm", binary, "-o")
    for kind in ("clean", "babble"):
        peer = partial(contenders.beam_decoder, contenders.PYTHON_PEER, "wav2vec2", kind, binary)
        theirs, ours = contest(
            bench, {"peer": peer, "ours": partial(contenders.ours_on_ctc, graph, "wav2vec2", kind)}
        ).values()
        print_table(HEADER, [one(f"pyctcdecode, {kind}", theirs, ours) for one in (at_defaults, at_equal_accuracy)])


if __name__ == "__main__":
    benchmark({"whole": whole, "scale": scale, "probing": probing}, __doc__)()
