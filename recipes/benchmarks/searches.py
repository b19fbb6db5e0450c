"""Redoes the published tables of search effort on LibriSpeech, and sets our searches side by side."""

from pathlib import Path
from typing import Any

import numpy as np
from common import Bench, benchmark, print_table
from trials import CELLS, Trials, one_beam

import lvwfst
from lvwfst.lm.model import SENTENCE_END, SENTENCE_START, NgramModel
from lvwfst.search.tree.network import LAST_PHONE
from lvwfst.search.tree.phone_tree import PhoneTree

# On a part of the test set, WER moves in steps too coarse for the usual 1% relative.
TOLERANCE = 0.6
WIDE = one_beam(16)
AGAINST_WIDE = "Less the wide search's WER"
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
    wide, rows, splits = trials.run(graph, search="tree", **WIDE), [], []
    modes = [("none", 0), ("unigram", 0), ("max-bigram", 0), *(("bigram", depth) for depth in (0, 4, 3, 2))]
    for mode, depth in modes:
        options: dict[str, Any] = {"search": "tree", "lookahead": mode, "lookahead_depth": depth}
        trial = trials.reach(wide.wer + TOLERANCE, graph, **options)
        rows.append([mode, depth or "all", *trial.cells(), trials.difference(trial, wide)])
        if (mode, depth) in (("unigram", 0), ("bigram", 0)):
            row = trials.detailed(graph, **one_beam(trial.options["beam"]), **options)
            parts = [row[f"{name}_seconds"] for name in ("scoring", "lookahead", "advancing", "crossing")]
            splits.append(
                [
                    mode,
                    f"{row['tree_copies']:.0f}",
                    f"{sum(parts):.1f}",
                    *(f"{part / sum(parts):.0%}" for part in parts),
                ]
            )
    print_table(("Look-ahead", "Generations", *CELLS, AGAINST_WIDE), rows)
    print_table(
        ("Look-ahead", "Tree copies", "Seconds", "Scoring", "Making tables", "Inside HMMs", "Between HMMs"), splits
    )


def stages(bench: Bench) -> None:
    """Table 2 of Jiang's slides."""
    trials = Trials(bench, 4)
    graphs = {name: bench.graph(f"recipe-{at}", *SMALL_LM, *flags) for at, (name, flags) in enumerate(RECIPES.items())}
    wide = trials.run(graphs["direct, by sum"], **WIDE)
    found = {name: trials.reach(wide.wer + TOLERANCE, graph) for name, graph in graphs.items()}
    unit, rows = found["det(H∘C∘L∘G)"].seconds, []
    for name, trial in found.items():
        arcs = lvwfst.Graph.load(graphs[name]).num_arcs
        rows.append([name, f"{arcs:,}", *trial.cells(), trials.difference(trial, wide), f"{trial.seconds / unit:.2f}"])
    print_table(("Graph", "Arcs", *CELLS, AGAINST_WIDE, "Relative time"), rows)


def levels(bench: Bench) -> None:
    """Huang, Acero and Hon, Table 13.1, and the saving over a flat lexicon."""
    trials, path = Trials(bench, 15), bench.graph()
    lexicon = lvwfst.Graph.load(path).data.lexicon
    arcs = np.bincount(np.minimum(PhoneTree.of(lexicon.phones + 1, lexicon.offsets).depths, 7))[1:]
    tree = trials.detailed(path, search="tree", **one_beam(13))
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
    wide = trials.run(path, search="tree", **WIDE)
    found = {name: trials.reach(wide.wer + TOLERANCE, path, search=name) for name in ("tree", "two-pass", "linear")}
    print_table(
        ("Search", *CELLS, AGAINST_WIDE, "Speed-up"),
        (
            [name, *one.cells(), trials.difference(one, wide), f"{found['linear'].seconds / one.seconds:.1f}"]
            for name, one in found.items()
        ),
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
    # A row of `compare` lacks the errors of each utterance, which the interval needs.
    one, every = (trials.run(bench.graph(), search="single-tree", beam=13, heap_beam=width) for width in (0, 13))
    print_table(("WER with one context, less that with all",), [(trials.difference(one, every),)])


def _commonest_words(bench: Bench, size: int) -> Path:
    graph, path = lvwfst.Graph.load(bench.graph()), bench.work / f"words-{size}.dict"
    lexicon = graph.data.lexicon
    lm = graph.data.language.model
    assert isinstance(lm, NgramModel)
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
