"""How far Parakeet TDT's results can be trusted: word times, alignments, confidences and rejection."""

import logging
from collections.abc import Iterable
from pathlib import Path

import coffee
import neural_sets
import numpy as np
from alignment import Corpus, judged, with_words_replaced
from common import CTC_SCORES, Bench, benchmark, print_table
from defaults import COMMANDS

import lvwfst
from lvwfst.evaluate.errors import CORRECT

SETS = ("test-clean", "test-heavy")
CLIP_FRAMES = 38  # 3 s


def _graph(bench: Bench, lm: str) -> lvwfst.Graph:
    logging.getLogger("lvwfst").setLevel(logging.ERROR)
    return lvwfst.Graph.load(neural_sets.graph(bench, "tdt", lm, "--lm", lm))


def _area(is_right: np.ndarray, sure: np.ndarray) -> str:
    """Under the ROC curve."""
    return f"{(1 + np.sign(sure[is_right, None] - sure[~is_right]).mean()) / 2:.3f}"


def _pairs(said: list[str], result: lvwfst.Result) -> Iterable[tuple[int | None, lvwfst.Word]]:
    """Each word of a result, with its place in the reference if it is right."""
    words = iter(result.words)
    scored = lvwfst.score([said], [[word.word for word in result.words]], alignments=True).alignments
    assert scored
    place = 0
    for kind, own, heard in scored[0].steps:
        if heard:
            yield place if kind == CORRECT else None, next(words)
        place += bool(own)


def _time_cells(pairs: Iterable[tuple[lvwfst.Word, lvwfst.Word]]) -> list[str]:
    errors = np.array([(one.start - true.start, one.end - true.end) for one, true in pairs])
    shares = (np.abs(errors) <= 0.2 + 1e-6).mean(axis=0)
    return [*(f"{1000 * late:+.0f}" for late in np.median(errors, axis=0)), *(f"{100 * one:.1f}" for one in shares)]


def times(bench: Bench) -> None:
    """Against wav2vec2's forced alignment of the clean speech."""
    graph = _graph(bench, "none")
    corpus = Corpus(bench, "test", CTC_SCORES)
    true = {found.id: found.words for found in corpus.alone}
    said = neural_sets.references(bench, SETS[0])
    wrong_texts, is_right = with_words_replaced(corpus)
    decoder = lvwfst.Decoder(graph)
    time_rows = []
    text_rows = []
    for name in SETS:
        frames = neural_sets.scores(bench, "tdt", name)
        heard = [(key, _pairs(said[key], decoder.decode_scores(frames[key]))) for key in true]
        pairs = [(word, true[key][at]) for key, words in heard for at, word in words if at is not None]
        time_rows.append([name, "decode", *_time_cells(pairs)])
        aligned = list(lvwfst.align_many(graph, frames, text=said, jobs=1))
        pairs = [pair for one in aligned for pair in zip(one.words, true[one.id], strict=True) if pair[0].spoken]
        time_rows.append([name, "align", *_time_cells(pairs)])

        lost = np.mean([not word.spoken for one in aligned for word in one.words])
        doubted = lvwfst.align_many(graph, frames, text=dict(zip(true, wrong_texts, strict=True)), jobs=1)
        sure = np.array([word.confidence for one in doubted for word in one.words])
        alarms = sum(bool(one.mismatches) for one in aligned)
        text_rows.append([name, f"{100 * lost:.1f}", alarms, _area(is_right, sure)])
    header = ["Median start, ms", "Median end, ms", "Start within 0.2 s, %", "End within 0.2 s, %"]
    print_table(["Speech", "Command", *header], time_rows)
    print_table(["Speech", "Spoken but marked, %", "Right texts with a mismatch", "Confidence: area"], text_rows)


def passages(bench: Bench) -> None:
    """The frames of the utterances are joined, and the text is edited as in alignment.py."""
    graph = _graph(bench, "none")
    frames = neural_sets.scores(bench, "tdt", SETS[0])
    corpus = Corpus(bench, "test", CTC_SCORES)
    corpus.alone = list(lvwfst.align_many(graph, frames, text=bench.folder("test"), strict=True, jobs=1))
    corpus.offsets = np.cumsum([0, *map(len, frames.values())]) * graph.frame_shift
    text = corpus.edited(seed=0)
    found = lvwfst.align(graph, np.concatenate(list(frames.values())), [word for word, _ in text])
    header = ["Start within 0.1 s, %", "Added and marked, %", "Spoken but marked, %"]
    print_table(header, [judged(text, found.words).cells()])


def confidences(bench: Bench) -> None:
    rows = []
    said = neural_sets.references(bench, SETS[0])
    for lm in ("none", "en-us"):
        decoder = lvwfst.Decoder(_graph(bench, lm), confidence=True)
        for name in SETS:
            frames = neural_sets.scores(bench, "tdt", name)
            pairs = [pair for key in frames for pair in _pairs(said[key], decoder.decode_scores(frames[key]))]
            is_right = np.array([place is not None for place, _ in pairs])
            sure = np.array([word.confidence for _, word in pairs])
            own, flat = (np.log(np.where(is_right, one, 1 - one)).mean() for one in (sure, is_right.mean()))
            rows.append([lm, name, _area(is_right, sure), f"{1 - own / flat:.2f}"])
    print_table(["LM", "Speech", "Area under the ROC curve", "Normalized cross entropy"], rows)


def _texts(graph: lvwfst.Graph, frames: Iterable[np.ndarray]) -> list[str]:
    decoder = lvwfst.Decoder(graph)
    return [" ".join(word.word for word in decoder.decode_scores(one).words) for one in frames]


def _grammar_graph(bench: Bench, grammar: Path | list[str]) -> lvwfst.Graph:
    logging.getLogger("lvwfst").setLevel(logging.ERROR)
    return lvwfst.compile_graph(neural_sets.in_int8(bench, "tdt"), grammar=grammar)


def commands(bench: Bench) -> None:
    graph = _grammar_graph(bench, coffee.grammar(bench.corpora))
    orders = coffee.orders(bench.corpora, "test")[:: bench.every]
    rows = []
    for name in ("test-coffee", "test-coffee6", "test-coffee0"):
        texts = _texts(graph, neural_sets.scores(bench, "tdt", name).values())
        rows.append([name, texts.count("<unk>"), sum(map(coffee.Order.is_right, orders, texts))])
    print_table([f"Of {len(orders)} orders", "Rejected", "Right"], rows)


def others(bench: Bench) -> None:
    """Of LibriSpeech, every third utterance."""
    speech = [one[:CLIP_FRAMES] for one in neural_sets.scores(bench, "tdt", SETS[0]).values()][::3]
    noise = list(neural_sets.scores(bench, "tdt", "noise").values())
    rows = []
    for name, grammar in (("Orders", coffee.grammar(bench.corpora)), ("Five commands", COMMANDS)):
        graph = _grammar_graph(bench, grammar)
        row = [name]
        for clips in (speech, noise):
            row.append(f"{sum(text not in ('', '<unk>') for text in _texts(graph, clips))} of {len(clips)}")
        rows.append(row)
    print_table(["Taken for commands", "The first 3 s of LibriSpeech", "5 s of noise"], rows)


if __name__ == "__main__":
    benchmark({part.__name__: part for part in (times, passages, confidences, commands, others)}, __doc__)()
