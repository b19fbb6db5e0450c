"""lvwfst beside Kaldi's own programs, with the model tri1, CMUdict and an unpruned trigram."""

import re
import sys
from collections.abc import Callable, Iterable
from pathlib import Path

import click
import kaldi_tools
import kaldiio
import soundfile
from common import SAMPLE_RATE, Bench, Point, benchmark, equal_accuracy, fastest_within, print_table
from kaldi_tools import Pronunciation, run

import lvwfst
from lvwfst.formats.transcripts import read_transcripts

KALDI_BEAMS, OUR_BEAMS = (10, 11, 12, 13, 14), (11, 12, 13, 14, 15, 16, 17)
# As in Kaldi's decode.sh, with the scale that is our default
KALDI_FLAGS = "--max-active=7000 --acoustic-scale=0.1 --allow-partial=true"
LATTICE_BEAMS = (2, 3, 4, 5, 6, 7)


def model(bench: Bench) -> Path:
    return bench.corpora / "kaldi" / "exp" / "tri1"


def lang(bench: Bench) -> Path:
    if not (folder := bench.work / "kaldi-lang").exists():
        cmudict = lvwfst.Lexicon.load("en-us")
        lexicon = [Pronunciation(word.upper(), one.split()) for word in cmudict for one in cmudict[word]]
        phones = [name for name in kaldi_tools.symbols(model(bench) / "phones.txt").values() if name[0] != "#"]
        kaldi_tools.make_lang(folder, phones, [Pronunciation("<unk>", ["SPN"]), *lexicon])
        arpa = bench.made("librispeech.arpa", "lm", "train", *sorted((bench.corpora / "text").iterdir()), "-o")
        kaldi_tools.make_g(folder, arpa)
    return folder


def kaldi_graph(bench: Bench) -> Path:
    if not (folder := bench.work / "kaldi-graph").joinpath("words.txt").exists():
        kaldi_tools.make_graph(lang(bench), model(bench), folder)
    return folder


def our_graph(bench: Bench) -> Path:
    return bench.made("tri1", "compile", "--model", model(bench), "--lang", lang(bench), "-o")


def building(bench: Bench) -> None:
    theirs = kaldi_tools.make_graph(lang(bench), model(bench), bench.work / "kaldi-graph")
    command = f"{sys.executable} -m lvwfst -q"
    ours = run(
        f"{command} compile --model {model(bench)} --lang {lang(bench)} -j 1 -o tri1; {command} export tri1 exported",
        bench.work,
    )
    rows = [
        (name, f"{done.cpu_seconds:.1f}", f"{done.peak_bytes / 2**20:,.0f}", f"{size / 2**20:,.0f}")
        for name, done, folder in (("Kaldi's programs", theirs, "kaldi-graph"), ("lvwfst", ours, "exported"))
        for size in [(bench.work / folder / "HCLG.fst").stat().st_size]
    ]
    print_table(("Builder", "CPU s", "Peak MB", "HCLG.fst MB"), rows)
    click.echo(
        f"Time 1/{theirs.cpu_seconds / ours.cpu_seconds:.1f}, memory 1/{theirs.peak_bytes / ours.peak_bytes:.1f}."
    )


def _wav_table(bench: Bench, every: int = 1) -> Path:
    (folder := bench.work / "wav").mkdir(parents=True, exist_ok=True)
    samples = bench.samples("test", every)
    for name, own in samples.items():
        soundfile.write(folder / f"{name}.wav", own, SAMPLE_RATE)
    (folder / "wav.scp").write_text("".join(f"{name} {folder}/{name}.wav\n" for name in samples))
    return folder / "wav.scp"


def _features(bench: Bench, every: int = 1) -> kaldi_tools.Run:
    """Leaves them in feats.ark."""
    config = bench.corpora / "kaldi" / "conf" / "mfcc.conf"
    return run(
        f"compute-mfcc-feats --config={config} scp:{_wav_table(bench, every)} ark:mfcc.ark;"
        "compute-cmvn-stats ark:mfcc.ark ark:- | apply-cmvn ark,s,cs:- ark:mfcc.ark ark:-"
        " | add-deltas ark:- ark:feats.ark",
        bench.work,
    )


def _kaldi_point(bench: Bench, command: str, beam: int, extra_seconds: float = 0) -> Point:
    """The program itself reports its time without that of loading. Its one thread never waits, so that is CPU time."""
    done = run(command, bench.work)
    texts = kaldi_tools.transcripts(done.output, kaldi_tools.symbols(lang(bench) / "words.txt"))
    references = read_transcripts(bench.folder("test"))
    wer = lvwfst.score({one.id: references[one.id] for one in bench.data("test").inputs}, texts).wer
    seconds = float(re.findall(r"Time taken.* ([0-9.e+-]+)s: real-time", done.log)[0]) + extra_seconds
    click.echo(f"  Kaldi, beam {beam}: WER {wer:.2f}, {seconds:.2f} s", err=True)
    return {"setting": beam, "wer": round(wer, 2), "cpu_seconds": seconds}


def _compare(peer: str, kaldi: Callable[[int], Point], ours: Callable[[int], Point]) -> None:
    """The two sides take turns, so that a change in the machine's speed meets both."""
    sides: dict[str, list[Point]] = {peer: [], "lvwfst": []}
    for beam in sorted({*KALDI_BEAMS, *OUR_BEAMS}):
        sides[peer] += [kaldi(beam)] if beam in KALDI_BEAMS else []
        sides["lvwfst"] += [ours(beam)] if beam in OUR_BEAMS else []
    wer = equal_accuracy(*sides.values())
    chosen = [fastest_within(points, wer) or points[-1] for points in sides.values()]
    rows = [
        (name, point["setting"], point["wer"], f"{point['cpu_seconds']:.1f}", "✓" * (point is best))
        for (name, points), best in zip(sides.items(), chosen, strict=True)
        for point in points
    ]
    print_table(("Decoder", "Beam", "WER %", "CPU s", "At equal accuracy"), rows)
    click.echo(f"At a WER of {wer:.2f}, {chosen[0]['cpu_seconds'] / chosen[1]['cpu_seconds']:.1f} times as fast.")


def audio(bench: Bench) -> None:
    graph, samples, features = lvwfst.Graph.load(our_graph(bench)), bench.samples("test"), _features(bench)
    graph.verify()
    # Nothing needs its lattices, so it gets the cheapest.
    program = f"gmm-latgen-faster {KALDI_FLAGS} --lattice-beam=0.1 --determinize-lattice=false"
    arguments = f"{model(bench)}/final.mdl {kaldi_graph(bench)}/HCLG.fst ark:feats.ark ark:/dev/null ark,t:-"

    def ours(beam: int) -> Point:
        decoder = lvwfst.Decoder(graph, beam=beam, model=model(bench))
        return bench.run("test", samples, lambda own: decoder.decode(own, SAMPLE_RATE).text, beam)

    def kaldi(beam: int) -> Point:
        return _kaldi_point(bench, f"{program} --beam={beam} {arguments}", beam, features.cpu_seconds)

    _compare("gmm-latgen-faster", kaldi, ours)


def imported(bench: Bench) -> None:
    transitions = model(bench) / "final.mdl"
    graph = lvwfst.Graph.load(bench.made("imported", "import", kaldi_graph(bench), "--transitions", transitions, "-o"))
    graph.verify()
    _features(bench)
    run(f"gmm-compute-likes {transitions} ark:feats.ark ark:scores.ark", bench.work)
    scores = dict(kaldiio.load_ark(str(bench.work / "scores.ark")))
    arguments = f"{transitions} {kaldi_graph(bench)}/HCLG.fst ark:scores.ark ark,t:-"

    def ours(beam: int) -> Point:
        decoder = lvwfst.Decoder(graph, beam=beam)
        return bench.run("test", scores, lambda own: decoder.decode_scores(own).text, beam)

    def kaldi(beam: int) -> Point:
        return _kaldi_point(bench, f"decode-faster-mapped {KALDI_FLAGS} --beam={beam} {arguments}", beam)

    _compare("decode-faster-mapped", kaldi, ours)


def _depth_and_oracle(bench: Bench, archive: str) -> tuple[float, float]:
    """Kaldi's own programs measure both sides."""
    depth = run(f"lattice-depth {archive}", bench.work).log
    oracle = run(f"lattice-oracle {archive} ark:references.int ark:/dev/null", bench.work).log
    return float(re.findall(r"density is ([0-9.]+)", depth)[0]), float(re.findall(r"Overall %WER ([0-9.]+)", oracle)[0])


def _our_archive(bench: Bench, lattices: Iterable[lvwfst.Lattice], beam: float) -> str:
    (folder := bench.work / "lattices").mkdir(exist_ok=True)
    with open(bench.work / "ours.lat", "w") as archive:
        for lattice in lattices:
            lattice.pruned(beam).save(folder / "one.lat", "kaldi")
            archive.write((folder / "one.lat").read_text())
    return "ark:ours.lat"


def lattices(bench: Bench) -> None:
    every, widest = 3, max(LATTICE_BEAMS)
    _features(bench, every)
    numbers = {word: number for number, word in kaldi_tools.symbols(lang(bench) / "words.txt").items()}
    data = bench.data("test", every)
    lines = (
        [one.id, *(numbers.get(word, numbers["<unk>"]) for word in data.references[one.id])] for one in data.inputs
    )
    (bench.work / "references.int").write_text("".join(" ".join(line) + "\n" for line in lines))
    arguments = f"{model(bench)}/final.mdl {kaldi_graph(bench)}/HCLG.fst ark:feats.ark ark:kaldi.lat"
    run(f"gmm-latgen-faster {KALDI_FLAGS} --beam=13 --lattice-beam={widest} {arguments}", bench.work)
    decoder = lvwfst.Decoder(our_graph(bench), lattices=True, lattice_beam=widest)
    ours = [result.lattice for result in decoder.decode_many(data.inputs) if result.lattice]
    rows = []
    for beam in LATTICE_BEAMS:
        run(f"lattice-determinize-pruned --acoustic-scale=0.1 --beam={beam} ark:kaldi.lat ark:pruned.lat", bench.work)
        sides = (_depth_and_oracle(bench, one) for one in ("ark:pruned.lat", _our_archive(bench, ours, beam)))
        rows.append([beam, *(f"{figure:.1f}" for side in sides for figure in side)])
    print_table(("Lattice beam", "Kaldi's depth", "Its oracle WER %", "Our depth", "Our oracle WER %"), rows)


if __name__ == "__main__":
    benchmark({"building": building, "audio": audio, "imported": imported, "lattices": lattices}, __doc__)()
