"""Streams against files, and a long recording against its parts: docs/streaming.md."""

from collections.abc import Sequence

import coffee
import numpy as np
from common import SAMPLE_RATE, Bench, benchmark, print_table

import lvwfst
from lvwfst.evaluate.wer import Errors, count_errors

CHUNK = SAMPLE_RATE // 10
HISS_SECONDS = 10
Utterance = tuple[np.ndarray, Sequence[str]]  # Samples, and the words said


def _streamed(decoder: lvwfst.Decoder, samples: np.ndarray) -> lvwfst.Result:
    stream = decoder.stream(SAMPLE_RATE)
    for first in range(0, len(samples), CHUNK):
        stream.accept(samples[first : first + CHUNK])
    return stream.finish()


def _both_ways(decoder: lvwfst.Decoder, samples: np.ndarray) -> list[lvwfst.Result]:
    return [decoder.decode(samples, SAMPLE_RATE, jobs=1), _streamed(decoder, samples)]


def _after_hiss(order: coffee.Order) -> coffee.Order:
    """The hiss has the spectrum of the recording's last half second."""
    own = order.samples[-SAMPLE_RATE // 2 :]
    window = np.hanning(len(own))
    gains = np.abs(np.fft.rfft(own * window)) / np.linalg.norm(window)
    spectrum = np.fft.rfft(np.random.default_rng(0).normal(size=HISS_SECONDS * SAMPLE_RATE))
    spectrum *= np.interp(np.linspace(0, 1, len(spectrum)), np.linspace(0, 1, len(gains)), gains)
    return order._replace(samples=np.concatenate([np.fft.irfft(spectrum), order.samples], dtype=np.float32))


def _right_orders(decoder: lvwfst.Decoder, orders: list[coffee.Order]) -> list[int]:
    marks = [[order.is_right(result.text) for result in _both_ways(decoder, order.samples)] for order in orders]
    return list(np.sum(marks, axis=0))


def _right_in_one_recording(decoder: lvwfst.Decoder, orders: list[coffee.Order]) -> list[int]:
    ends = np.cumsum([len(order.samples) for order in orders]) / SAMPLE_RATE
    counts = []
    for result in _both_ways(decoder, np.concatenate([order.samples for order in orders])):
        texts = [""] * len(orders)
        for word in result.words:
            texts[np.searchsorted(ends, word.start)] += f" {word.word}"
        counts.append(sum(map(coffee.Order.is_right, orders, texts)))
    return counts


def commands(bench: Bench) -> None:
    clean = coffee.orders(bench.corpora, "test")[:: bench.every]
    grammar = coffee.grammar(bench.corpora)
    decoder = lvwfst.Decoder(lvwfst.compile_graph("en-us", grammar=grammar))
    conditions = {"As recorded": clean, f"After {HISS_SECONDS} s more of hiss": list(map(_after_hiss, clean))}
    for decibels in (15, 6):
        conditions[f"Kitchen noise at {decibels} dB"] = coffee.in_noise(clean, coffee.kitchen(bench.corpora), decibels)
    rows = [[name, *_right_orders(decoder, orders)] for name, orders in conditions.items()]

    repeated = bench.work / "repeated-orders.gram"
    repeated.parent.mkdir(parents=True, exist_ok=True)
    repeated.write_text(grammar.read_text().replace("public <orderDrink>", "public <all> = <one>+;\n<one>"))
    decoder = lvwfst.Decoder(lvwfst.compile_graph("en-us", grammar=repeated))
    rows.append(["All in one recording", *_right_in_one_recording(decoder, clean)])
    print_table([f"Right of {len(clean)} orders", "File", "Stream"], rows)


def _joined(utterances: Sequence[Utterance]) -> Utterance:
    recordings, texts = zip(*utterances, strict=True)
    return np.concatenate(recordings), [word for text in texts for word in text]


def _wers(decoder: lvwfst.Decoder, utterances: Sequence[Utterance]) -> list[str]:
    errors = [Errors(), Errors()]
    for samples, said in utterances:
        for way, result in enumerate(_both_ways(decoder, samples)):
            errors[way] += count_errors(said, result.text.lower().split())
    return [f"{one.wer:.2f}" for one in errors]


def joined(bench: Bench) -> None:
    references = bench.data("test").references
    parts: list[Utterance] = [
        (samples, list(map(str.lower, references[name]))) for name, samples in bench.samples("test").items()
    ]
    shuffled = [parts[at] for at in np.random.default_rng(0).permutation(len(parts))]
    conditions = {"Each utterance": parts, "Joined": [_joined(parts)], "Shuffled and joined": [_joined(shuffled)]}
    kaldi = bench.corpora / "kaldi"
    flags = ("--model", kaldi / "exp" / "tri1", "--lang", kaldi / "data" / "lang_test")
    decoders = [lvwfst.Decoder(bench.graph()), lvwfst.Decoder(bench.made("tri1-lang-test", "compile", *flags, "-o"))]
    rows = [[name, *(wer for one in decoders for wer in _wers(one, own))] for name, own in conditions.items()]
    print_table(["WER", "en-us, file", "en-us, stream", "tri1, file", "tri1, stream"], rows)


def delays(bench: Bench) -> None:
    """In seconds of audio, from a word's end in the final result to the chunk that reports it."""
    decoder = lvwfst.Decoder(lvwfst.compile_graph("en-us", grammar=coffee.grammar(bench.corpora)))
    found: dict[str, list[float]] = {"First word": [], "Last word": [], "Endpoint": []}
    for order in coffee.orders(bench.corpora, "test")[:: bench.every]:
        stream = decoder.stream(SAMPLE_RATE)
        ends = range(CHUNK, len(order.samples), CHUNK)
        partials = {end / SAMPLE_RATE: stream.accept(order.samples[end - CHUNK : end]) for end in ends}
        words = stream.finish().words
        for name, word in (("First word", words[0]), ("Last word", words[-1])):
            searched = (now for now, partial in partials.items() if partial.seconds >= word.end)
            found[name].append(next(searched, np.inf) - word.end)
        endpoints = (now for now, partial in partials.items() if partial.endpoint and now > words[-1].end)
        found["Endpoint"].append(next(endpoints, np.inf) - words[-1].end)
    rows = ([name, *np.quantile(own, [0.5, 0.9], method="higher").round(2)] for name, own in found.items())
    print_table(["Seconds until", "Median", "90th percentile"], rows)


if __name__ == "__main__":
    benchmark({part.__name__: part for part in (commands, joined, delays)}, __doc__)()
