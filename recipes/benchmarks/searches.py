"""Redoes the published tables of search effort on LibriSpeech, and sets our searches side by side."""

from pathlib import Path
from typing import Any

import numpy as np
from common import Bench, benchmark, print_table
from trials import CELLS, Trials

import lvwfst
from lvwfst.lm.model import SENTENCE_END, SENTENCE_START
from lvwfst.search.tree.network import LAST_PHONE
from lvwfst.search.tree.phone_tree import PhoneTree

# On a part of the test set, WER moves in steps too coarse for the usual 1% relative.
TOLERANCE = 0.6
# So high that the beam alone decides.
UNLIMITED = 200_000
SMALL_LM = ("--max-ngrams", 400_000)
RECIPES = {
    "C∘L∘G": ("--skip", "det-lg", "--skip", "det-hclg", "--skip", "minimize", "--push", "none"),
    "C∘det(L∘G)": ("--skip", "det-hclg", "--skip", "minimize", "--push", "none"),
    "det(H∘C∘L∘G)": ("--skip", "factor", "--skip", "minimize", "--push", "none"),
    "min(F)": ("--engine", "openfst", "--push", "none"),
    "min(F), tropical pushing": ("--engine", "openfst", "--push", "tropical"),
    "min(F), log pushing": ("--engine", "openfst", "--push", "log"),
    "direct, no factoring": ("--push", "none"),
    "direct, by maximum": ("--push", "tropical"),
    "direct, by sum": ("--push", "log"),
}


def choosing(bench: Bench) -> None:
    trials, static = Trials(bench), bench.graph()
    runs: dict[str, tuple[Path, dict[str, Any]]] = {
        "static": (static, {}),
        "ci-network": (bench.graph("runtime", "--context", "runtime"), {}),
        "tree, beam 12": (static, {"search": "tree", "beam": 12, "max_active": 1500}),
        **{search: (static, {"search": search}) for search in ("tree", "single-tree", "two-pass")},
        "static, `--context within-word`": (bench.graph("within-word", "--context", "within-word"), {}),
    }
    rows = []
    for name, (graph, options) in runs.items():
        trial = trials.run(graph, **options)
        size = sum(file.stat().st_size for file in graph.glob("network.*")) * ("search" not in options)
        figures = (f"{trial.setup_seconds:.2f}", f"{size / 2**20:.0f}", trials.memory(graph, **options))
        rows.append([name, f"{trial.wer:.2f}", *trial.cells()[2:], trial.per_frame("word_ends"), *figures])
    print_table(("Search", *CELLS[1:], "Word ends a frame", "Set-up s", "Network MB", "Peak MB (mapped)"), rows)


def look_ahead(bench: Bench) -> None:
    """Ortmanns, Ney and Eiden, Tables 1 and 2."""
    trials, graph = Trials(bench, 4), bench.graph("bigram", "--lm", bench.arpa(2))
    tree: dict[str, Any] = {"search": "tree", "max_active": UNLIMITED}
    target, rows, splits = trials.run(graph, beam=16, **tree).wer + TOLERANCE, [], []
    modes = [("none", 0), ("unigram", 0), ("max-bigram", 0), *(("bigram", depth) for depth in (0, 4, 3, 2))]
    for mode, depth in modes:
        options = tree | {"lookahead": mode, "lookahead_depth": depth}
        trial = trials.reach(target, graph, range(11, 18), **options)
        rows.append([mode, depth or "all", *trial.cells(), trial.per_frame("active_hmms")])
        if (mode, depth) in (("unigram", 0), ("bigram", 0)):
            row = trials.detailed(graph, beam=trial.options["beam"], **options)
            parts = [row[f"{name}_seconds"] for name in ("scoring", "lookahead", "advancing", "crossing")]
            splits.append(
                [
                    mode,
                    f"{row['tree_copies']:.0f}",
                    f"{sum(parts):.1f}",
                    *(f"{part / sum(parts):.0%}" for part in parts),
                ]
            )
    print_table(("Look-ahead", "Generations", *CELLS, "HMMs a frame"), rows)
    print_table(
        ("Look-ahead", "Tree copies", "Seconds", "Scoring", "Making tables", "Inside HMMs", "Between HMMs"), splits
    )


def stages(bench: Bench) -> None:
    """Table 2 of Jiang's slides."""
    trials = Trials(bench, 4)
    graphs = {name: bench.graph(f"recipe-{at}", *SMALL_LM, *flags) for at, (name, flags) in enumerate(RECIPES.items())}
    target = trials.run(graphs["direct, by sum"], beam=16, max_active=UNLIMITED).wer + TOLERANCE
    found = {name: trials.reach(target, graph, range(11, 18), max_active=UNLIMITED) for name, graph in graphs.items()}
    unit = found["det(H∘C∘L∘G)"].seconds
    print_table(
        ("Graph", "Arcs", *CELLS, "Relative time"),
        (
            [name, f"{lvwfst.Graph.load(graphs[name]).num_arcs:,}", *trial.cells(), f"{trial.seconds / unit:.2f}"]
            for name, trial in found.items()
        ),
    )


def levels(bench: Bench) -> None:
    """Huang, Acero and Hon, Table 13.1, and the saving over a flat lexicon."""
    trials, path = Trials(bench, 15), bench.graph()
    lexicon = lvwfst.Graph.load(path).data.lexicon
    arcs = np.bincount(np.minimum(PhoneTree.of(lexicon.phones + 1, lexicon.offsets).depths, 7))[1:]
    tree = trials.detailed(path, search="tree", beam=13, max_active=UNLIMITED)
    active = tree["active_hmms_by_level"]
    deep = sum(count for level, count in active.items() if 7 <= level < LAST_PHONE)
    print_table(
        ("Level", *map(str, range(1, 7)), "≥ 7", "A word's last", "All", "Flat"),
        [
            ("Phone arcs", *(f"{count:,}" for count in arcs), "", f"{arcs.sum():,}", f"{len(lexicon.phones):,}"),
            (
                "Active HMMs",
                *(
                    f"{count:.0f}"
                    for count in (
                        *(active.get(at, 0) for at in range(1, 7)),
                        deep,
                        active[LAST_PHONE],
                        tree["active_hmms"],
                    )
                ),
                "",
            ),
        ],
    )
    target = tree["wer"] + TOLERANCE
    found = {
        name: trials.reach(target, path, range(12, 16), search=name, max_active=UNLIMITED)
        for name in ("tree", "two-pass", "linear")
    }
    print_table(
        ("Search", *CELLS, "Speed-up"),
        ([name, *one.cells(), f"{found['linear'].seconds / one.seconds:.1f}"] for name, one in found.items()),
    )


def heaps(bench: Bench) -> None:
    """Huang, Acero and Hon, Table 13.6."""
    trials = Trials(bench, 4)
    rows = {
        width: trials.detailed(bench.graph(), search="single-tree", beam=13, heap_beam=width)
        for width in (0, 2, 4, 6, 8, 10, 13)
    }
    print_table(
        ("ε", "Contexts a node", "States a frame", "WER", "Relative time"),
        (
            [
                width,
                row["contexts_per_node"],
                f"{row['active_states']:,.0f}",
                f"{row['wer']:.1f}",
                f"{row['cpu_seconds'] / rows[0]['cpu_seconds']:.2f}",
            ]
            for width, row in rows.items()
        ),
    )


def _commonest_words(bench: Bench, size: int) -> Path:
    graph, path = lvwfst.Graph.load(bench.graph()), bench.work / f"words-{size}.dict"
    lexicon, lm = graph.data.lexicon, graph.data.lm
    costs = lm.costs[lm.level(1)].copy()
    costs[[lm.word_ids[SENTENCE_START], lm.word_ids[SENTENCE_END]]] = np.inf
    chosen = np.flatnonzero(np.isin(lexicon.words - 1, np.argsort(costs, kind="stable")[:size]))
    phones = (lexicon.phones[lexicon.offsets[at] : lexicon.offsets[at + 1]] for at in chosen)
    lines = (
        " ".join([graph.words[word], *(graph.data.units.names[p] for p in own)])
        for word, own in zip(lexicon.words[chosen], phones, strict=True)
    )
    path.write_text("\n".join(lines), encoding="utf-8")
    return path


def vocabulary(bench: Bench) -> None:
    """Nguyen and Schwartz, section 6."""
    trials, sizes, rows, times = Trials(bench, 5), (1500, 5000, 20_000, 72_000), [], []
    for size in sizes:
        graph = bench.graph(f"words-{size}", "--lexicon", _commonest_words(bench, size), "--no-static")
        trial = trials.run(graph, search="two-pass")
        rows.append([f"{size:,}", *trial.cells()[1:]])
        times.append(trial.seconds)
    print_table(
        ("Words", *CELLS[1:]),
        [*rows, ["Fitted exponent", "", "", f"{np.polyfit(np.log(sizes), np.log(times), 1)[0]:.2f}"]],
    )


if __name__ == "__main__":
    benchmark(
        {part.__name__.replace("_", "-"): part for part in (choosing, look_ahead, stages, levels, heaps, vocabulary)},
        __doc__,
    )()
