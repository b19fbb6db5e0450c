"""Measures lattices, rescoring, confidences and streaming."""

import re
import subprocess
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import psutil
from common import PRUNING, SAMPLE_RATE, Bench, apart, benchmark, print_table
from trials import Trial, Trials, one_beam

import lvwfst
from lvwfst.cli.results import ctm_lines
from lvwfst.evaluate.wer import count_errors
from lvwfst.lattice.lattice import Lattice

LATTICE_BEAMS = (1, 3, 5, 7)
KALDI_BEAM, KALDI_LATTICE_BEAM = 13, 5


def _lattices(trial: Trial) -> list[Lattice]:
    return [result.lattice for result in trial.results if result.lattice]


def _oracle(trials: Trials, lattices: Sequence[Lattice]) -> tuple[str, str]:
    words = sum(map(len, trials.references.values()))
    errors = sum(lattice.oracle_errors(trials.references[lattice.id]) for lattice in lattices)
    return f"{sum(lattice.num_words for lattice in lattices) / words:,.0f}", f"{100 * errors / words:.2f}"


def density(bench: Bench) -> None:
    trials, graph = Trials(bench), bench.graph()
    plain = trials.run(graph)
    rows: list[Sequence[object]] = [("none", 1, f"{plain.wer:.2f}", "1.00")]
    for beam in LATTICE_BEAMS:
        trial = trials.run(graph, lattices=True, lattice_beam=beam)
        rows.append((beam, *_oracle(trials, _lattices(trial)), f"{trial.seconds / plain.seconds:.2f}"))
    print_table(("Lattice beam", "Density", "Oracle WER", "Search time against none"), rows)


def rescoring(bench: Bench) -> None:
    trials, trigram = Trials(bench), lvwfst.LanguageModel.load("en-us")
    first, direct = trials.run(bench.graph("bigram", "--lm", bench.arpa(2)), lattices=True), trials.run(bench.graph())
    rescored = trials.wer({lattice.id: lattice.rescore(trigram).best().text for lattice in _lattices(first)})
    gain = (first.wer - rescored) / (first.wer - direct.wer)
    print_table(
        ("Bigram", "Rescored", "Trigram", "Gap recovered"),
        [(*(f"{wer:.2f}" for wer in (first.wer, rescored, direct.wer)), f"{gain:.0%}")],
    )


def _sclite_nce(bench: Bench, references: dict[str, list[str]], results: Sequence[lvwfst.Result]) -> str:
    stm, ctm = bench.work / "reference.stm", bench.work / "hypotheses.ctm"
    stm.write_text("".join(f"{r.id} 1 all 0 {r.stats['seconds'] + 1} {' '.join(references[r.id])}\n" for r in results))
    ctm.write_text("".join(ctm_lines(result.id, result.words) for result in results))
    report = subprocess.check_output(
        ["sctk", "sclite", "-r", stm, "stm", "-h", ctm, "ctm", "-o", "sum", "stdout"], text=True
    )
    return str(re.findall(r"Sum/Avg.*\|\s*(-?[\d.]+)\s*\|", report)[0])


def confidences(bench: Bench) -> None:
    trials, decoder = Trials(bench), lvwfst.Decoder(bench.ctc_graph(closed=False), confidence=True)
    ctc = [decoder.decode_scores(scores, id=name) for name, scores in bench.ctc_scores("test").items()]
    results = {"en-us": trials.run(bench.graph(), confidence=True).results, "wav2vec2": ctc}
    print_table(
        ("Model", "NCE by sclite"),
        ((name, _sclite_nce(bench, trials.references, found)) for name, found in results.items()),
    )


def kaldi_lattices(folder: Path, scores: dict[str, np.ndarray], scale: float) -> dict[str, str]:
    """Each raw lattice in OpenFst's text form."""
    import kaldi_decoder
    import kaldifst

    fst, found = kaldifst.StdVectorFst.read(str(folder / "HCLG.fst")), {}
    config = kaldi_decoder.LatticeSimpleDecoderConfig(beam=KALDI_BEAM, lattice_beam=KALDI_LATTICE_BEAM)
    for name, matrix in scores.items():
        decoder = kaldi_decoder.LatticeSimpleDecoder(fst, config)
        decoder.decode(kaldi_decoder.DecodableCtc(matrix * np.float32(scale)))
        found[name] = decoder.get_raw_lattice()[1].to_str()
    return found


def kaldi(bench: Bench) -> None:
    trials, graph = Trials(bench, 8), bench.graph()
    folder, path = bench.exported(graph), bench.work / "raw.lat"
    theirs = []
    for name, text in apart(
        kaldi_lattices, folder, trials.scores, lvwfst.Graph.load(graph).defaults["acoustic_scale"]
    ).items():
        path.write_text(f"{name}\n{text}")
        theirs.append(Lattice.load(path, acoustic_scale=1, words=folder / "words.txt"))
    same = {"beam": KALDI_BEAM, "max_active": 0, "lattices": True, "lattice_beam": KALDI_LATTICE_BEAM}
    # Kaldi's decoder has one beam and no look-ahead.
    plain = same | one_beam(KALDI_BEAM) | {"phone_lookahead": 0}
    settings = {
        "one beam of 13": plain,
        "layered beams from 13": same,
        "layered beams from 16": same | {"beam": 16, "max_active": 7000},
    }
    rows = {"LatticeSimpleDecoder, beam 13": theirs}
    rows |= {f"lvwfst, {name}": _lattices(trials.run(graph, **options)) for name, options in settings.items()}
    print_table(("Decoder", "Oracle WER"), ((name, _oracle(trials, found)[1]) for name, found in rows.items()))


def streaming(bench: Bench) -> None:
    """Each speaker's utterances are joined into one recording of about two minutes."""
    data, samples, decoder = bench.data("test"), bench.samples("test"), lvwfst.Decoder(bench.graph(), **PRUNING)
    errors, chunk = np.zeros(3), SAMPLE_RATE // 5
    for speaker in sorted({name.partition("-")[0] for name in samples}):
        names = [name for name in samples if name.partition("-")[0] == speaker]
        audio, reference = (
            np.concatenate([samples[name] for name in names]),
            [w for name in names for w in data.references[name]],
        )
        stream = decoder.stream(SAMPLE_RATE)
        for first in range(0, len(audio), chunk):
            stream.accept(audio[first : first + chunk])
        found = (decoder.decode(audio, SAMPLE_RATE), stream.finish())
        errors += [*(count_errors(reference, result.text.split()).errors for result in found), len(reference)]
    print_table(("Batch WER", "Streamed WER"), [[f"{100 * count / errors[2]:.2f}" for count in errors[:2]]])

    audio, stream, sizes = np.concatenate(list(samples.values())), decoder.stream(SAMPLE_RATE), []
    for step in range(1, 3600 * 5 + 1):
        stream.accept(audio[step * chunk % (len(audio) - chunk) :][:chunk])
        if step in (360 * 5, 3600 * 5):
            memory = psutil.Process().memory_info()
            sizes.append((memory.rss - memory.shared) / 2**20)
    print_table(("Private MB gained from minute 6 to minute 60",), [(f"{sizes[1] - sizes[0]:.1f}",)])


if __name__ == "__main__":
    benchmark({part.__name__: part for part in (density, rescoring, confidences, kaldi, streaming)}, __doc__)()
