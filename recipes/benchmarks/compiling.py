"""Times compiling: against Kaldi's algorithms, against the OpenFst engine, and as the LM grows."""

import sys
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from common import Bench, Usage, apart, benchmark, print_table, usage_of

import lvwfst
from lvwfst.base.cores import available_cores
from lvwfst.base.files.output import replacing
from lvwfst.compiler.direct._engine import Engine
from lvwfst.compiler.direct.rebuilding import stored_grammar
from lvwfst.compiler.openfst.lexicon import grammar_fst, lexicon_fst
from lvwfst.compiler.recipe import PUSHES, Recipe
from lvwfst.compiler.sources import Sources, Spellings
from lvwfst.compiler.stages import peak_bytes
from lvwfst.formats.fst.openfst import write_fst
from lvwfst.lm.model import SENTENCE_END, SENTENCE_START, NgramModel
from lvwfst.lm.saving import save_arpa
from lvwfst.lm.train import estimate

GENERATED_WORDS, SENTENCE_WORDS = 46_000_000, 20
ROUNDS = 5
USAGE = ("CPU s", "Wall s", "Peak MB")


def sources_of(path: Path) -> Sources:
    graph = lvwfst.Graph.load(path).data
    grammar = stored_grammar(graph).without_outputs(graph.language.backoff_labels)
    return Sources(
        graph.units, Spellings.of(graph.lexicon, graph.units, len(graph.words.names)), grammar, grammar.num_states
    )


def write_parts(bench: Bench) -> None:
    sources = sources_of(bench.graph())
    grammar, backoffs = grammar_fst(sources)
    write_fst(grammar, bench.work / "G.fst")
    write_fst(lexicon_fst(sources, backoffs)[0], bench.work / "L.fst")


def _counted(build: Callable[[], int]) -> tuple[int, Usage]:
    """`build` gives its number of states."""
    wall, cpu, states = time.perf_counter(), time.process_time(), build()
    return states, Usage(time.perf_counter() - wall, time.process_time() - cpu, peak_bytes())


def kaldi_lg(folder: Path) -> tuple[int, Usage]:
    import kaldifst

    lexicon, grammar = (kaldifst.StdVectorFst.read(str(folder / name)) for name in ("L.fst", "G.fst"))
    kaldifst.arcsort(lexicon, sort_type="olabel")
    kaldifst.arcsort(grammar, sort_type="ilabel")

    def build() -> int:
        fst = kaldifst.compose(lexicon, grammar)
        kaldifst.determinize_star(fst)
        kaldifst.minimize_encoded(fst)
        return int(fst.num_states)

    return _counted(build)


def our_lg(path: Path, threads: int) -> tuple[int, Usage]:
    sources = sources_of(path)
    return _counted(lambda: Engine(PUSHES.index(Recipe.push), threads, lambda: None).build_lg(sources)[0])


def whole_compile(output: Path, *flags: object) -> tuple[lvwfst.Graph, Usage]:
    """The command as a user runs it."""
    usage = usage_of(sys.executable, "-m", "lvwfst", "compile", "--model", "en-us", *flags, "-o", output)
    return lvwfst.Graph.load(output), usage


def _cells(usage: Usage) -> list[str]:
    """Under USAGE."""
    return [f"{usage.cpu_seconds:.1f}", f"{usage.seconds:.1f}", f"{usage.peak_bytes / 2**20:,.0f}"]


def kaldi(bench: Bench) -> None:
    path = bench.graph()
    apart(write_parts, bench)
    theirs = apart(kaldi_lg, bench.work)
    runs = {"kaldifst, min(det(L∘G))": theirs}
    for threads in sorted({1, available_cores()}):
        runs[f"lvwfst, min(det(L∘G)), {threads} threads"] = apart(our_lg, path, threads)
        compiles = [whole_compile(bench.work / "timed", "--jobs", threads) for _ in range(ROUNDS)]
        graph, median = sorted(compiles, key=lambda run: run[1].cpu_seconds)[ROUNDS // 2]
        runs[f"`lvwfst compile`, files to stored graph, {threads} threads"] = graph.num_states, median
    bench.discard("timed")
    print_table(
        ("What", "States", *USAGE, "Its CPU time over ours"),
        (
            (name, f"{states:,}", *_cells(usage), f"{theirs[1].cpu_seconds / usage.cpu_seconds:.1f}")
            for name, (states, usage) in runs.items()
        ),
    )


def engines(bench: Bench) -> None:
    rows = []
    for name, flags in (("openfst", ("--engine", "openfst")), ("direct", ())):
        graph, usage = whole_compile(bench.work / f"engine-{name}", *flags)
        rows.append((name, f"{graph.num_states:,}", f"{graph.num_arcs:,}", *_cells(usage)))
    print_table(("Engine", "States", "Arcs", *USAGE), rows)
    inputs = bench.samples("test", 5)
    decoders = [
        lvwfst.Decoder(bench.work / f"engine-{name}", beam=20, max_active=50_000) for name in ("openfst", "direct")
    ]
    same = sum(len({decoder.decode(samples, 16000).text for decoder in decoders}) == 1 for samples in inputs.values())
    print_table(("Utterances", "Same transcript at beam 20"), [(len(inputs), same)])
    bench.discard("engine-direct")


def generate_lm(graph: Path, path: Path) -> None:
    """A trigram of random text with the vocabulary and unigrams of en-us."""
    lm = lvwfst.Graph.load(graph).data.language.model
    assert isinstance(lm, NgramModel)
    start, end = lm.word_ids[SENTENCE_START], lm.word_ids[SENTENCE_END]
    chances = np.exp(-lm.costs[lm.level(1)].astype(float))
    chances[[start, end]] = 0
    shape = (GENERATED_WORDS // SENTENCE_WORDS, SENTENCE_WORDS + 2)
    sentences = np.random.default_rng(0).choice(len(chances), shape, p=chances / chances.sum()).astype(np.int32)
    sentences[:, 0], sentences[:, -1] = start, end
    model = estimate(lm.vocabulary, sentences.ravel(), 3)
    with replacing(path) as file:
        save_arpa(file, model)


def growth(bench: Bench) -> None:
    large, rows = bench.work / "generated.arpa", []
    if not large.exists():
        apart(generate_lm, bench.graph(), large)
    for lm in (bench.made("small.arpa", "lm", "prune", "en-us", "--max-ngrams", 400_000, "-o"), bench.arpa(), large):
        graph, (_, seconds, peak) = whole_compile(bench.work / "timed", "--lm", lm)
        ngrams = graph.data.manifest.recipe.ngrams or 0
        sizes = (f"{ngrams:,}", f"{graph.num_arcs:,}", f"{seconds:.1f}", f"{peak / 2**20:,.0f}")
        rows.append((*sizes, f"{seconds / ngrams * 1e6:.1f}", f"{peak / ngrams:.0f}"))
    bench.discard("timed")
    print_table(("N-grams", "Arcs", "CPU s", "Peak MB", "µs per n-gram", "Bytes per n-gram"), rows)


if __name__ == "__main__":
    benchmark({"kaldi": kaldi, "growth": growth, "engines": engines}, __doc__)()
