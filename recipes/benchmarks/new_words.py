"""Words that come after compiling: hotwords that the LM lacks or that an imported graph gets, and slot values."""

import gc
import json
import logging
import random
import statistics
import time
from collections.abc import Sequence
from itertools import chain, product
from typing import Any

import click
from common import BABBLE, Bench, benchmark, print_table

import lvwfst
from lvwfst.base.files.text import text_lines
from lvwfst.formats.transcripts import read_transcripts

DISTRACTORS = 1000
CALLS = "#JSGF V1.0; grammar calls; public <call> = (call | text) <contact> [at home | on the mobile];"


def unknown_words(bench: Bench, graph: lvwfst.Graph, part: str) -> tuple[list[str], list[str]]:
    """Those of a part that the graph cannot say, and in a random order the other rare words that it cannot."""
    known = set(graph.words) - set(graph.missing_words)
    spoken = {word.lower() for words in read_transcripts(bench.folder(part)).values() for word in words}
    lines = text_lines(bench.corpora / "librispeech" / "biasing" / "rare-words.txt.gz")
    others = sorted({word for _, line in lines for word in line.lower().split()} - known - spoken)
    random.Random(0).shuffle(others)
    return sorted(spoken - known), others


def scored(bench: Bench, part: str, results: Sequence[lvwfst.Result], wanted: Sequence[str]) -> list[object]:
    """A distractor that is recognized counts as an error of the other words."""
    references = read_transcripts(bench.folder(part))
    errors = lvwfst.score({one.id: references[one.id] for one in results}, results, biasing=wanted)
    found = sum(
        min(one.text.split().count(word), [said.lower() for said in references[one.id]].count(word))
        for one in results
        for word in set(one.text.split()) & set(wanted)
    )
    seconds = sum(one.timing["search"] for one in results)
    return [f"{found} of {errors.biased_words}", f"{errors.b_wer:.1f}", f"{errors.u_wer:.2f}", f"{seconds:.1f}"]


def hotwords(bench: Bench, part: str = "test") -> None:
    graph = lvwfst.Graph.load(bench.graph())
    wanted, others = unknown_words(bench, graph, part)
    listed, scores = sorted(wanted + others[:DISTRACTORS]), bench.senone_scores(part)
    added = lvwfst.compile_graph("en-us", add_words=listed)
    ways: dict[str, tuple[lvwfst.Graph, Any]] = {
        "Nowhere": (graph, None),
        "`decode --hotwords`": (graph, listed),
        "`compile --add-words`": (added, None),
        "Both": (added, listed),
    }
    rows = [
        [name, *scored(bench, part, list(lvwfst.Decoder(own, hotwords=hot).decode_many(scores, jobs=1)), wanted)]
        for name, (own, hot) in ways.items()
    ]
    click.echo(f"{len(wanted)} words among {DISTRACTORS:,} distractors\n")
    print_table(["The list is given to", "Recognized", "Their WER %", "Other words' WER %", "Search CPU s"], rows)


def imported(bench: Bench, part: str = "test") -> None:
    """Each utterance's list has its rare words, and others up to 100. The graph has them all."""
    table = (line.split("\t") for _, line in text_lines(bench.corpora / "librispeech" / "biasing" / f"{part}.tsv"))
    rare = {name: json.loads(words) for name, _, words, _ in table}
    references = read_transcripts(bench.folder(part))
    models: dict[str, list[object]] = {
        "en-us": ["--model", "en-us"],
        "wav2vec2-babble": ["--tokens", bench.tokens, "--closed-vocabulary"],
    }
    rows = []
    for model, flags in models.items():
        small = ["--lm", "en-us", "--max-ngrams", 200_000, "--backoff", "epsilon"]
        own = bench.made(f"{model}-small", "compile", *flags, *small, "-o")
        other = bench.made(f"{model}-small-imported", "import", bench.exported(own), "-o")
        scores = bench.senone_scores(part) if model == "en-us" else bench.ctc_scores(part, BABBLE)
        known = set(lvwfst.Graph.load(own).words)
        lines = text_lines(bench.corpora / "librispeech" / "biasing" / "rare-words.txt.gz")
        pool = sorted({line.lower() for _, line in lines} & known - set(chain.from_iterable(rare.values())))
        said = {name: [word for word in rare[name] if word in known] for name in scores}
        unsaid = {name: random.Random(name).sample(pool, 100 - len(said[name])) for name in scores}
        lists = {"None": {}, "Theirs": {name: said[name] + unsaid[name] for name in scores}, "None said": unsaid}
        for (kind, graph), (name, listed) in product({"compiled": own, "imported": other}.items(), lists.items()):
            decoder = lvwfst.Decoder(graph)
            texts = {key: decoder.decode_scores(one, hotwords=listed.get(key)).text for key, one in scores.items()}
            spoken = sorted(set(chain.from_iterable(said.values())))
            errors = lvwfst.score({key: references[key] for key in texts}, texts, biasing=spoken)
            rows.append([f"{model}, {kind}", name, f"{errors.u_wer:.2f}", f"{errors.b_wer:.1f}"])
    print_table(["Graph", "Hotwords", "U-WER %", "B-WER %"], rows)


def filling(bench: Bench) -> None:
    """Each name is a word of the lexicon and one that G2P must guess. Each list gets a new decoder."""
    bench.work.mkdir(parents=True, exist_ok=True)
    (grammar := bench.work / "calls.gram").write_text(CALLS)
    (text := bench.work / "calls.txt").write_text("call $contact at home\nplease text $contact\n")
    graphs = {
        "A grammar": bench.graph("en-us-calls", "--grammar", grammar, "--slot", "contact"),
        "`en-us`, adapted": bench.graph("en-us-slot", "--adapt", text, "--slot", "contact"),
    }
    lexicon, rng = sorted(word for word in lvwfst.Lexicon.load("en-us") if word.isalpha()), random.Random(0)
    lacking = set(unknown_words(bench, lvwfst.Graph.load(bench.graph()), "test")[1]) - set(lexicon)
    # The G2P model may have to be trained first.
    lvwfst.Decoder(graphs["A grammar"], slots={"contact": ["zorblat"]})
    rows = []
    for name, graph in graphs.items():
        times: dict[int, list[float]] = {20: [], 1000: []}
        for size in [20, 1000] * 5:
            names = [f"{rng.choice(lexicon)} {word}".title() for word in rng.sample(sorted(lacking), size)]
            decoder = lvwfst.Decoder(graph)
            gc.collect()
            opened = time.perf_counter()
            decoder.stream(slots={"contact": names})
            times[size].append(time.perf_counter() - opened)
        cells = [f"{1000 * statistics.median(own):.1f} ({1000 * max(own):.1f})" for own in times.values()]
        rows.append([name, *cells])
    print_table(["Graph", "20 names, ms (worst)", "1,000 names, ms (worst)"], rows)


if __name__ == "__main__":
    logging.getLogger("lvwfst").setLevel(logging.ERROR)
    benchmark({"hotwords": hotwords, "imported": imported, "filling": filling}, __doc__)()
