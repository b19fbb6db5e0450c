"""What can go wrong at the defaults: hotwords that are not said, small graphs, other speech and back-off."""

import math
import random
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path

import coffee
import neural_sets
import numpy as np
import soundfile
from common import BABBLE, SAMPLE_RATE, Bench, benchmark, print_table

import lvwfst
from lvwfst.corpus.listing import list_inputs
from lvwfst.formats.transcripts import read_transcripts
from lvwfst.lexicon.reading import read_lexicon

COMMANDS = ["lights on", "lights off", "open the door", "call the police", "delete all my files"]
CLIP = 3 * SAMPLE_RATE
SHORTEST_HOTWORD = 4


def _said(bench: Bench) -> dict[str, list[str]]:
    return {name: [word.lower() for word in words] for name, words in read_transcripts(bench.folder("test")).items()}


def _scored_graphs(bench: Bench) -> Iterator[tuple[str, Path, Mapping[str, np.ndarray]]]:
    no_lm = bench.made("ctc-none", "compile", "--tokens", bench.tokens, "--lm", "none", "-o")
    yield "wav2vec2", bench.ctc_graph(closed=False), bench.ctc_scores("test")
    yield "wav2vec2 with babble", bench.ctc_graph(closed=False), bench.ctc_scores("test", BABBLE)
    yield "wav2vec2, no LM", no_lm, bench.ctc_scores("test")
    parakeet = neural_sets.graph(bench, "parakeet", "en-us", "--lm", "en-us")
    yield "Parakeet", parakeet, neural_sets.scores(bench, "parakeet", "test-clean")
    yield "en-us", bench.graph(), bench.senone_scores("test")


def _parts_of(word: str, known: set[str]) -> list[str]:
    """Its starts and ends that are words, where the rest is one too."""
    cuts = [(word[:at], word[at:]) for at in range(2, len(word) - 1) if {word[:at], word[at:]} <= known]
    return [part for cut in cuts for part in cut if len(part) >= SHORTEST_HOTWORD]


def _is_parted(plain: Sequence[str], boosted: Sequence[str], word: str, hotword: str) -> bool:
    return boosted.count(word) < plain.count(word) and hotword in boosted and len(boosted) > len(plain)


def hotwords(bench: Bench) -> None:
    """A phrase of an utterance's first three words and three that it lacks; and a part of a word that is heard."""
    said, known, rows = _said(bench), set(lvwfst.Graph.load(bench.graph()).words), []
    spoken_words = sorted({word for words in said.values() for word in words} & known)
    for name, graph, scores in _scored_graphs(bench):
        decoder, chance = lvwfst.Decoder(graph), random.Random(0)
        changed, parted = [], []
        for key, one in scores.items():
            plain = decoder.decode_scores(one).text.lower().split()
            unspoken = chance.sample([word for word in spoken_words if word not in said[key]], 3)
            boosted = decoder.decode_scores(one, hotwords=[" ".join(said[key][:3] + unspoken)]).text.lower().split()
            changed.append(boosted != plain)
            pairs = [(word, part) for word in plain if word in said[key] for part in _parts_of(word, known)]
            for word, part in [pair for pair in pairs if pair[1] not in said[key]][:2]:
                boosted = decoder.decode_scores(one, hotwords=[part]).text.lower().split()
                parted.append(_is_parted(plain, boosted, word, part))
        rows.append((name, f"{sum(changed)} of {len(changed)}", f"{sum(parted)} of {len(parted)}"))
    print_table(("Graph", "Results that a begun phrase changes", "Words that are parted"), rows)


def _texts(decoder: lvwfst.Decoder, recordings: Iterable[np.ndarray]) -> list[str]:
    return [decoder.decode(samples, SAMPLE_RATE, jobs=1).text.lower() for samples in recordings]


def _timed_texts(decoder: lvwfst.Decoder, recordings: Iterable[np.ndarray]) -> tuple[list[str], float]:
    started = time.process_time()
    return _texts(decoder, recordings), time.process_time() - started


def small_graphs(bench: Bench) -> None:
    orders = coffee.in_noise(coffee.orders(bench.corpora, "test")[:: bench.every], coffee.kitchen(bench.corpora), 6)
    recordings, rows = [order.samples for order in orders], []
    for reject in (False, True):
        graph = lvwfst.compile_graph("en-us", grammar=coffee.grammar(bench.corpora), reject=reject)
        exact, exact_seconds = _timed_texts(lvwfst.Decoder(graph, beam=math.inf), recordings)
        for least in (0, 100, 200, None):
            decoder = lvwfst.Decoder(graph, min_active=least)
            texts, seconds = _timed_texts(decoder, recordings)
            same, right = sum(map(str.__eq__, texts, exact)), sum(map(coffee.Order.is_right, orders, texts))
            rows.append((reject, decoder.options["min_active"], same, right, f"{seconds / exact_seconds:.2f}"))
    print_table(("Rejects", "Min active", f"Of {len(orders)}, as with no beam", "Right", "Its share of the time"), rows)


def _an4(bench: Bench) -> tuple[lvwfst.Graph, list[np.ndarray]]:
    """A loop over all its words is a hard case, as it can mimic much."""
    folder, grammar = bench.corpora / "an4", bench.work / "an4.gram"
    words = " | ".join(dict.fromkeys(word for word in read_lexicon(folder / "an4.dic").words if word[0] != "<"))
    grammar.parent.mkdir(parents=True, exist_ok=True)
    grammar.write_text(f"#JSGF V1.0;\ngrammar an4;\npublic <words> = ( {words} )+;\n")
    recordings = [soundfile.read(one.source)[0] for one in list_inputs([folder])[:: bench.every]]
    return lvwfst.compile_graph("en-us", lexicon=folder / "an4.dic", grammar=grammar), recordings


def rejecting(bench: Bench) -> None:
    clean, noise = coffee.orders(bench.corpora, "test")[:: bench.every], coffee.kitchen(bench.corpora)
    sentences = list(bench.samples("test").values())
    noise_clips = [noise[end - CLIP : end] for end in range(CLIP, len(noise), CLIP)]
    others = [sentences, [one[:CLIP] for one in sentences], noise_clips]
    graphs = {
        "Coffee": lvwfst.compile_graph("en-us", grammar=coffee.grammar(bench.corpora)),
        "Five commands": lvwfst.compile_graph("en-us", grammar=COMMANDS),
    }
    graphs["AN4"], an4 = _an4(bench)

    def accepted(decoder: lvwfst.Decoder, recordings: Sequence[np.ndarray]) -> str:
        texts = _texts(decoder, recordings)
        return f"{sum(bool(text.replace('<unk>', '').strip()) for text in texts)} of {len(texts)}"

    rows = [(name, *(accepted(lvwfst.Decoder(graph), own) for own in others)) for name, graph in graphs.items()]
    print_table(("Taken for commands", "LibriSpeech", "Its first 3 s", "3 s of kitchen noise"), rows)
    forcing = lvwfst.compile_graph("en-us", grammar=coffee.grammar(bench.corpora), reject=False)
    rows = []
    conditions = {"Clean": clean} | {f"{level} dB": coffee.in_noise(clean, noise, level) for level in (15, 6)}
    for name, orders in conditions.items():
        recordings = [order.samples for order in orders]
        found, forced = (_texts(lvwfst.Decoder(graph), recordings) for graph in (graphs["Coffee"], forcing))
        counts = [sum(map(coffee.Order.is_right, orders, texts)) for texts in (found, forced)]
        rows.append((name, *map(str, (found.count("<unk>"), *counts))))
    print_table((f"Of {len(clean)} orders", "Rejected", "Right", "Right with --no-reject"), rows)
    rows = []
    for penalty in (2, 2.5, 3, 3.5, 4):
        decoder = lvwfst.Decoder(graphs["AN4"], unknown_penalty=penalty)
        rejected = sum("<unk>" in text for text in _texts(decoder, an4))
        rows.append((str(penalty), f"{rejected} of {len(an4)}", accepted(decoder, others[1])))
    print_table(("Unknown penalty", "AN4 rejected", "First 3 s of LibriSpeech accepted"), rows)


def backoff(bench: Bench) -> None:
    """The graphs search each utterance in turn."""
    said, lm, rows = _said(bench), lvwfst.LanguageModel.load("en-us"), []
    flags = {"en-us": ("--model", "en-us"), "wav2vec2-babble": ("--tokens", bench.tokens, "--lm", "en-us")}
    for name, own in flags.items():
        scores = bench.senone_scores("test") if name == "en-us" else bench.ctc_scores("test", BABBLE)
        graphs = {
            kind: lvwfst.Graph.load(bench.made(f"{name}-{kind}", "compile", *own, "--backoff", kind, "-o"))
            for kind in ("epsilon", "exact")
        }
        decoders = {kind: lvwfst.Decoder(graph) for kind, graph in graphs.items()}
        results = [{kind: one.decode_scores(scores[key]) for kind, one in decoders.items()} for key in scores]
        known = set(graphs["exact"].words) - set(graphs["exact"].missing_words)
        sentences = [words for words in said.values() if known.issuperset(words)]
        for kind, graph in graphs.items():
            cheaper = sum(abs(graph.sentence_cost(words) - lm.data.sentence_cost(words)) > 0.01 for words in sentences)
            texts = {key: found[kind].text for key, found in zip(scores, results, strict=True)}
            wer = lvwfst.score({key: said[key] for key in texts}, texts).wer
            seconds = sum(found[kind].timing["search"] for found in results)
            rows.append((name, kind, f"{cheaper} of {len(sentences)}", f"{wer:.2f}", f"{seconds:.2f}"))
    print_table(("Model", "Back-off", "Sentences whose cost is not the LM's", "WER", "Search, CPU s"), rows)


if __name__ == "__main__":
    parts = (hotwords, small_graphs, rejecting, backoff)
    benchmark({part.__name__.replace("_", "-"): part for part in parts}, __doc__)()
