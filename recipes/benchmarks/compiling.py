"""Times compiling: against Kaldi's algorithms, against the OpenFst engine, and as the LM grows."""

import os
import sys
import time
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from common import Bench, apart, benchmark, measured, print_table, timed

import lvwfst
from lvwfst.compiler.direct._engine import Engine
from lvwfst.compiler.direct.rebuilding import stored_grammar
from lvwfst.compiler.openfst.lexicon import grammar_fst, lexicon_fst
from lvwfst.compiler.recipe import PUSHES, Recipe
from lvwfst.compiler.sources import Sources, Spellings
from lvwfst.compiler.stages import peak_bytes
from lvwfst.cores import available_cores
from lvwfst.formats.openfst import write_fst
from lvwfst.formats.output import replacing
from lvwfst.lm.model import SENTENCE_END, SENTENCE_START
from lvwfst.lm.saving import save_arpa
from lvwfst.lm.train import estimate

GENERATED_WORDS, SENTENCE_WORDS = 46_000_000, 20


def sources_of(path: Path) -> Sources:
    graph = lvwfst.Graph.load(path).data
    grammar = stored_grammar(graph)
    return Sources(
        graph.units, Spellings.of(graph.lexicon, graph.units, len(graph.words.names)), grammar, grammar.num_states
    )


def write_parts(bench: Bench) -> None:
    sources = sources_of(bench.graph())
    grammar, backoffs = grammar_fst(sources)
    write_fst(grammar, bench.work / "G.fst")
    write_fst(lexicon_fst(sources, backoffs)[0], bench.work / "L.fst")


def kaldi_lg(folder: Path) -> tuple[int, float, int]:
    import kaldifst

    lexicon, grammar = (kaldifst.StdVectorFst.read(str(folder / name)) for name in ("L.fst", "G.fst"))
    kaldifst.arcsort(lexicon, sort_type="olabel")
    kaldifst.arcsort(grammar, sort_type="ilabel")
    started = time.process_time()
    fst = kaldifst.compose(lexicon, grammar)
    kaldifst.determinize_star(fst)
    kaldifst.minimize_encoded(fst)
    return fst.num_states, time.process_time() - started, peak_bytes()


def our_lg(path: Path, threads: int) -> tuple[int, float, int]:
    sources = sources_of(path)
    (states, _), seconds = timed(lambda: Engine(PUSHES.index(Recipe.push), threads, lambda: None).build_lg(sources))
    return states, seconds, peak_bytes()


def whole_compile(output: Path, *flags: object) -> tuple[lvwfst.Graph, float, int]:
    """The command as a user runs it."""
    seconds, peak = measured(sys.executable, "-m", "lvwfst", "compile", "--model", "en-us", *flags, "-o", output)
    return lvwfst.Graph.load(output), seconds, peak


def _row(name: str, states: int, seconds: float, peak: int, theirs: float) -> Sequence[object]:
    return name, f"{states:,}", f"{seconds:.1f}", f"{peak / 2**20:,.0f}", f"{theirs / seconds:.1f}"


def kaldi(bench: Bench) -> None:
    path, cores = bench.graph(), available_cores()
    apart(write_parts, bench)
    theirs = apart(kaldi_lg, bench.work)
    rows = [_row("kaldifst, min(det(L∘G))", *theirs, theirs[1])]
    for threads in sorted({1, cores}):
        rows.append(_row(f"lvwfst, min(det(L∘G)), {threads} threads", *apart(our_lg, path, threads), theirs[1]))
        graph, seconds, peak = whole_compile(bench.work / "timed", "--jobs", threads)
        rows.append(
            _row(
                f"`lvwfst compile`, files to stored graph, {threads} threads",
                graph.num_states,
                seconds,
                peak,
                theirs[1],
            )
        )
    bench.discard("timed")
    print_table(("What", "States", "Seconds", "Peak MB", "Times as fast"), rows)


def engines(bench: Bench) -> None:
    rows = []
    for name, flags in (("openfst", ("--engine", "openfst")), ("direct", ())):
        graph, seconds, peak = whole_compile(bench.work / f"engine-{name}", *flags)
        rows.append((name, f"{graph.num_states:,}", f"{graph.num_arcs:,}", f"{seconds:.0f}", f"{peak / 2**20:,.0f}"))
    print_table(("Engine", "States", "Arcs", "Seconds", "Peak MB"), rows)
    inputs = bench.samples("test", 5)
    decoders = [
        lvwfst.Decoder(bench.work / f"engine-{name}", beam=20, max_active=50_000) for name in ("openfst", "direct")
    ]
    same = sum(len({decoder.decode(samples, 16000).text for decoder in decoders}) == 1 for samples in inputs.values())
    print_table(("Utterances", "Same transcript at beam 20"), [(len(inputs), same)])
    bench.discard("engine-direct")


def generate_lm(graph: Path, path: Path) -> None:
    """A trigram of random text with the vocabulary and unigrams of en-us."""
    lm = lvwfst.Graph.load(graph).data.lm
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
        before = sum(os.times()[2:4])
        graph, _, peak = whole_compile(bench.work / "timed", "--lm", lm)
        seconds = sum(os.times()[2:4]) - before
        ngrams = graph.data.manifest.recipe.ngrams or 0
        sizes = (f"{ngrams:,}", f"{graph.num_arcs:,}", f"{seconds:.1f}", f"{peak / 2**20:,.0f}")
        rows.append((*sizes, f"{seconds / ngrams * 1e6:.1f}", f"{peak / ngrams:.0f}"))
    bench.discard("timed")
    print_table(("N-grams", "Arcs", "CPU s", "Peak MB", "µs per n-gram", "Bytes per n-gram"), rows)


if __name__ == "__main__":
    benchmark({"kaldi": kaldi, "growth": growth, "engines": engines}, __doc__)()
