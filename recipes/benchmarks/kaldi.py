"""lvwfst beside Kaldi's own programs, with the model tri1, CMUdict and an unpruned trigram."""

import re
import sys
from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache, partial
from pathlib import Path

import click
import contenders
import kaldi_tools
import kaldiio
import soundfile
from common import SAMPLE_RATE, Bench, benchmark, print_table
from contest import HEADER, Contender, Setting, at_defaults, at_equal_accuracy, contest
from kaldi_tools import Pronunciation, run

import lvwfst

# The first is that of decode.sh.
KALDI_SWEEP = [{"beam": beam} for beam in (13, 9, 10, 11, 12, 14)]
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


def _wav_table(bench: Bench, every: int = 1) -> dict[str, str]:
    """A line of a wav.scp for each id."""
    (folder := bench.work / "wav").mkdir(parents=True, exist_ok=True)
    samples = bench.samples("test", every)
    for name, own in samples.items():
        soundfile.write(folder / f"{name}.wav", own, SAMPLE_RATE)
    return {name: f"{name} {folder}/{name}.wav\n" for name in samples}


def _features(bench: Bench, lines: Iterable[str]) -> kaldi_tools.Run:
    """Leaves them in feats.ark."""
    (bench.work / "wav.scp").write_text("".join(lines))
    return run(
        f"compute-mfcc-feats --config={bench.corpora}/kaldi/conf/mfcc.conf scp:wav.scp ark:mfcc.ark;"
        "compute-cmvn-stats ark:mfcc.ark ark:- | apply-cmvn ark,s,cs:- ark:mfcc.ark ark:-"
        " | add-deltas ark:- ark:feats.ark",
        bench.work,
    )


def _search(bench: Bench, program: str, setting: Setting, archives: str) -> tuple[dict[str, str], float, float]:
    """The texts, and the seconds of searching and of the rest, which is loading.

    The program itself reports its time without loading. Its one thread never waits, so that is CPU time.
    """
    files = f"{model(bench)}/final.mdl {kaldi_graph(bench)}/HCLG.fst {archives} ark,t:-"
    done = run(f"{program} {KALDI_FLAGS} --beam={setting['beam']} {files}", bench.work)
    texts = kaldi_tools.transcripts(done.output, kaldi_tools.symbols(lang(bench) / "words.txt"))
    seconds = float(re.findall(r"Time taken.* ([0-9.e+-]+)s: real-time", done.log)[0])
    return texts, seconds, done.cpu_seconds - seconds


def _programs(bench: Bench, program: str, archives: str, prepare: Callable[[Iterable[str]], float]) -> Contender:
    """`prepare` makes the archive of some lines of a wav.scp, and gives the seconds that count of that."""
    table = _wav_table(bench)

    @lru_cache(1)  # Every setting of a turn reads the same archive.
    def prepared(*ids: str) -> float:
        return prepare(table[key] for key in ids)

    def decode(setting: Setting, ids: Sequence[str]) -> tuple[dict[str, str], float]:
        preparing = prepared(*ids)
        texts, searching, _ = _search(bench, program, setting, archives)
        return dict.fromkeys(ids, "") | texts, preparing + searching

    prepare(list(table.values())[:1])
    return Contender(KALDI_SWEEP, decode, _search(bench, program, KALDI_SWEEP[0], archives)[2])


def from_audio(bench: Bench) -> Contender:
    # Nothing needs its lattices, so it gets the cheapest.
    program = "gmm-latgen-faster --lattice-beam=0.1 --determinize-lattice=false"
    return _programs(bench, program, "ark:feats.ark ark:/dev/null", lambda lines: _features(bench, lines).cpu_seconds)


def _write_scores(bench: Bench, lines: Iterable[str]) -> float:
    _features(bench, lines)
    run(f"gmm-compute-likes {model(bench)}/final.mdl ark:feats.ark ark:scores.ark", bench.work)
    return 0


def _from_scores(bench: Bench) -> Contender:
    return _programs(bench, "decode-faster-mapped", "ark:scores.ark", partial(_write_scores, bench))


def _ours_from_scores(graph: Path, bench: Bench) -> Contender:
    _write_scores(bench, _wav_table(bench).values())
    scores = dict(kaldiio.load_ark(str(bench.work / "scores.ark")))
    return contenders.ours_on_scores(graph, contenders.KALDI_SWEEP, scores)


def imported(bench: Bench) -> None:
    """Both search Kaldi's graph."""
    graph = bench.made("imported", "import", kaldi_graph(bench), "--transitions", model(bench) / "final.mdl", "-o")
    theirs, ours = contest(bench, {"Kaldi": _from_scores, "ours": partial(_ours_from_scores, graph)}, turns=5).values()
    print_table(HEADER, [one("decode-faster-mapped", theirs, ours) for one in (at_defaults, at_equal_accuracy)])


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
    _features(bench, _wav_table(bench, every).values())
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
    benchmark({"building": building, "imported": imported, "lattices": lattices}, __doc__)()
