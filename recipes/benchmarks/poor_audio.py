"""How much silence, clipping, an offset and a low level harm lvwfst and PocketSphinx: docs/poor-audio.md."""

import json
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path

import numpy as np
from common import SAMPLE_RATE, Bench, benchmark, print_table
from contenders import POCKETSPHINX_BEAMS

import lvwfst

Samples = np.ndarray  # On the scale of 16-bit integers
Decode = Callable[[Samples], str]
CELL, CHUNK, GAP = SAMPLE_RATE // 100, SAMPLE_RATE // 5, 2 * SAMPLE_RATE
# PocketSphinx and wav2vec2 are slow, so they get every nth utterance.
PEER_EVERY, FAMILY_EVERY = 5, 10
WAV2VEC2 = "facebook/wav2vec2-base-960h"


def _powers(samples: Samples, cells: int) -> np.ndarray:
    """The mean power around each 10 ms."""
    powers = samples[: len(samples) // CELL * CELL].reshape(-1, CELL).var(axis=1)
    return np.convolve(powers, np.ones(cells) / cells, "same")


def _pause(samples: Samples) -> int:
    """The middle of the quietest 0.15 s in the middle half."""
    powers = _powers(samples, 15)
    quarter = len(powers) // 4
    return CELL * (quarter + int(powers[quarter:-quarter].argmin()))


def _padded(samples: Samples, filling: Samples, at: int) -> Samples:
    return np.r_[filling, samples[:at], filling, samples[at:], filling]


def _zeros_at_pause(samples: Samples) -> Samples:
    return _padded(samples, np.zeros(GAP), _pause(samples))


def _muted(samples: Samples, is_muted: np.ndarray, cell: int) -> Samples:
    return np.where(np.repeat(np.r_[is_muted, is_muted[-1]], cell)[: len(samples)], 0, samples)


def _gated(samples: Samples) -> Samples:
    powers = _powers(samples, 5)
    return _muted(samples, powers < powers.mean() / 100, CELL)


def _with_dropouts(samples: Samples) -> Samples:
    return _muted(samples, np.random.default_rng(len(samples)).random(len(samples) // (4 * CELL)) < 0.05, 4 * CELL)


CONDITIONS: dict[str, Callable[[Samples], Samples]] = {
    "Unchanged": lambda samples: samples,
    "Zeros, at a pause": _zeros_at_pause,
    "Zeros, at the middle sample": lambda samples: _padded(samples, np.zeros(GAP), len(samples) // 2),
    "Dither": lambda samples: _padded(samples, np.random.default_rng(0).integers(-1, 2, GAP), _pause(samples)),
    "Noise gate": _gated,
    "Dropouts": _with_dropouts,
    "Clipped": lambda samples: samples * (10 * 32768 / np.abs(samples).max()),
    "DC offset": lambda samples: samples + 8000,
    "Quiet": lambda samples: samples * 10 ** (-50 / 20),
}


def spoiled(samples: Samples, change: Callable[[Samples], Samples]) -> Samples:
    return np.asarray(change(samples.astype(float)).round().clip(-32768, 32767), np.int16)


def _chunks(samples: Samples) -> list[Samples]:
    return np.split(samples, range(CHUNK, len(samples), CHUNK))


def _ours(decoder: lvwfst.Decoder, streams: bool, samples: Samples) -> str:
    if not streams:
        return decoder.decode(samples, SAMPLE_RATE).text
    stream = decoder.stream(SAMPLE_RATE)
    for chunk in _chunks(samples):
        stream.accept(chunk)
    return stream.finish().text


def _pocketsphinx(streams: bool) -> Decode:
    import pocketsphinx

    decoder = pocketsphinx.Decoder(loglevel="FATAL", **POCKETSPHINX_BEAMS[0])

    def decode(samples: Samples) -> str:
        decoder.start_utt()
        for chunk in _chunks(samples) if streams else [samples]:
            decoder.process_raw(chunk.tobytes(), full_utt=not streams)
        decoder.end_utt()
        return str(found.hypstr) if (found := decoder.hyp()) else ""

    return decode


def _wer(bench: Bench, decode: Decode, name: str, change: Callable[[Samples], Samples], every: int = 1) -> float:
    inputs = {key: spoiled(samples, change) for key, samples in bench.samples("test", every).items()}
    return float(bench.run("test", inputs, decode, name)["wer"])


def _peer_wer(bench: Bench, condition: str, streams: bool) -> float:
    """Kept between runs."""
    path = bench.work / "poor-audio" / f"{condition}, {'stream' if streams else 'batch'}, {bench.every}.json"
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(_wer(bench, _pocketsphinx(streams), condition, CONDITIONS[condition], PEER_EVERY)))
    return float(json.loads(path.read_text()))


def _our_wers(bench: Bench, graph: Path, change: Callable[[Samples], Samples], every: int = 1) -> list[float]:
    """In batch and as a stream."""
    decoder = lvwfst.Decoder(graph)
    return [_wer(bench, partial(_ours, decoder, streams), graph.name, change, every) for streams in (False, True)]


def _print_wers(header: Sequence[str], rows: Mapping[str, Sequence[float]]) -> None:
    """With each one's rise over the first row."""
    plain = next(iter(rows.values()))
    cells = (
        [
            name,
            *(f"{wer:.1f}" + f" ({wer - own:+.1f})" * (row is not plain) for wer, own in zip(row, plain, strict=True)),
        ]
        for name, row in rows.items()
    )
    print_table(["Audio", *header], cells)


def zeros(bench: Bench) -> None:
    rows = {name: _our_wers(bench, bench.graph(), CONDITIONS[name]) for name in list(CONDITIONS)[:3]}
    _print_wers(["Batch", "Stream"], rows)


def peer(bench: Bench) -> None:
    rows = {}
    for name, change in CONDITIONS.items():
        batch, stream = _our_wers(bench, bench.graph(), change, PEER_EVERY)
        rows[name] = [batch, _peer_wer(bench, name, False), stream, _peer_wer(bench, name, True)]
    _print_wers(["lvwfst", "PocketSphinx", "lvwfst, stream", "PocketSphinx, stream"], rows)


def families(bench: Bench) -> None:
    kaldi = bench.corpora / "kaldi"
    flags = ("--model", kaldi / "exp" / "tri1", "--lang", kaldi / "data" / "lang_test")
    gmm = bench.made("tri1-lang-test", "compile", *flags, "-o")
    decoders = [lvwfst.Decoder(gmm), lvwfst.Decoder(bench.ctc_graph(closed=False), model=WAV2VEC2)]
    rows = {
        name: [_wer(bench, partial(_ours, one, False), name, CONDITIONS[name], FAMILY_EVERY) for one in decoders]
        for name in ("Unchanged", "Zeros, at the middle sample", "Noise gate")
    }
    _print_wers(["Kaldi's tri1", "wav2vec2"], rows)


if __name__ == "__main__":
    benchmark({"zeros": zeros, "peer": peer, "families": families}, __doc__)()
