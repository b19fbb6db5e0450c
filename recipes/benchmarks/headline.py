"""The headline table: lvwfst beside its peers, at the defaults and at equal accuracy. It also plots every sweep."""

import json
import statistics
import sys
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import NamedTuple

import contenders
import kaldi
import neural_sets
from common import Bench, Point, benchmark, print_table, usage_of
from contest import HEADER, Contender, Sweep, at_defaults, at_equal_accuracy, contest, point_of, row

from lvwfst.formats.transcripts import read_transcripts

OURS = "lvwfst"
Makers = dict[str, Callable[[Bench], Contender]]


class Panel(NamedTuple):
    title: str
    makers: Callable[[Bench], Makers]
    turns: int = 1


def _en_us(bench: Bench) -> Makers:
    ours = partial(contenders.ours_on_audio, bench.graph(), "en-us", contenders.SPHINX_SWEEP)
    return {OURS: ours, "PocketSphinx": contenders.pocketsphinx}


def _tri1(bench: Bench) -> Makers:
    ours = partial(contenders.ours_on_audio, kaldi.our_graph(bench), kaldi.model(bench), contenders.KALDI_SWEEP)
    return {OURS: ours, "Kaldi's programs": kaldi.from_audio}


def _open(kind: str, bench: Bench) -> Makers:
    return {
        OURS: partial(contenders.ours_on_ctc, bench.ctc_graph(closed=False), "wav2vec2", kind),
        "ctc-beam-decoder": partial(contenders.beam_decoder, contenders.NATIVE_PEER, "wav2vec2", kind, None),
        "pyctcdecode": partial(contenders.beam_decoder, contenders.PYTHON_PEER, "wav2vec2", kind, None),
    }


def _parakeet(kind: str, bench: Bench) -> Makers:
    graph = neural_sets.graph(bench, "parakeet", "en-us", "--lm", "en-us")
    return {
        OURS: partial(contenders.ours_on_ctc, graph, "parakeet", kind),
        "ctc-beam-decoder": partial(contenders.beam_decoder, contenders.NATIVE_PEER, "parakeet", kind, None),
    }


def _closed(kind: str, bench: Bench) -> Makers:
    return {
        OURS: partial(contenders.ours_on_ctc, bench.ctc_graph(closed=True), "wav2vec2", kind),
        "FasterDecoder": partial(contenders.faster_decoder, kind),
        "flashlight": partial(contenders.flashlight, kind),
    }


PANELS = {
    "en-us": Panel("en-us, audio to text", _en_us, turns=10),
    "tri1": Panel("Kaldi's tri1, audio to text", _tri1, turns=5),
    "babble": Panel("wav2vec2 with babble, open vocabulary", partial(_open, "babble")),
    "babble-closed": Panel("wav2vec2 with babble, closed vocabulary", partial(_closed, "babble")),
    "clean": Panel("wav2vec2, open vocabulary", partial(_open, "clean")),
    "clean-closed": Panel("wav2vec2, closed vocabulary", partial(_closed, "clean")),
    "parakeet": Panel("Parakeet CTC with babble", partial(_parakeet, "babble")),
    "parakeet-heavy": Panel("Parakeet CTC with heavy babble", partial(_parakeet, "heavy")),
}


def _saved_panels(bench: Bench) -> dict[str, dict[str, Sweep]]:
    paths = {name: bench.work / f"headline-{name}.json" for name in PANELS}
    return {name: json.loads(path.read_text())["sweeps"] for name, path in paths.items() if path.exists()}


def plot(panels: Mapping[str, Mapping[str, Sweep]], path: Path) -> None:
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    figure = Figure((10, 13), layout="constrained")
    for axes, (panel, sweeps) in zip(figure.subplots(4, 2).flat, panels.items(), strict=False):
        for name, sweep in sweeps.items():
            points = sorted((point["cpu_seconds"], point["wer"]) for point in sweep["points"])
            frontier = [point for at, point in enumerate(points) if all(point[1] <= other[1] for other in points[:at])]
            axes.plot(*zip(*frontier, strict=True), "o-", markersize=4, label=name)
        best = min(point["wer"] for sweep in sweeps.values() for point in sweep["points"])
        axes.set(title=PANELS[panel].title, xscale="log", xlabel="CPU seconds", ylabel="WER %")
        axes.set_ylim(best * 0.97, best * 1.3)
        axes.xaxis.set_major_formatter("{x:g}")
        axes.xaxis.set_minor_formatter(lambda x, _: f"{x:g}" if f"{x:e}"[0] == "3" else "")
        axes.grid(alpha=0.3, which="both")
        axes.legend()
    with rc_context({"svg.fonttype": "none", "svg.hashsalt": "lvwfst"}):
        figure.savefig(path, metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))


def run_panel(name: str, bench: Bench) -> None:
    """The plot also has the panels that an earlier run left in the work folder."""
    sweeps = contest(bench, PANELS[name].makers(bench), PANELS[name].turns)
    bench.save(f"headline-{name}", {"sweeps": sweeps})
    plot(_saved_panels(bench), bench.work / "headline.svg")
    peers = [peer for peer in sweeps if peer != OURS]
    comparisons = (at_defaults, at_equal_accuracy)
    print_table(HEADER, [compare(peer, sweeps[peer], sweeps[OURS]) for peer in peers for compare in comparisons])
    print_table(("Decoder", "Loading, wall s"), [(one, f"{own['load_seconds']:.2g}") for one, own in sweeps.items()])


def whole_process(bench: Bench) -> None:
    """Each reads the FLAC files and writes its transcripts, with no flag but ours for one thread."""
    listing, output, references = (
        bench.work / "test.scp",
        bench.work / "test.hyp",
        read_transcripts(bench.folder("test")),
    )
    ours = (sys.executable, "-m", "lvwfst", "-q", "decode", bench.graph(), listing, "--jobs", 1, "-o", output)
    theirs = (sys.executable, Path(__file__).with_name("pocketsphinx_decode.py"), listing, output)
    listing.write_text("".join(f"{one.id} {one.source}\n" for one in bench.data("test").inputs))

    def run(command: tuple[object, ...]) -> Point:
        usage, texts = usage_of(*command), {key: " ".join(words) for key, words in read_transcripts(output).items()}
        return point_of({}, references, texts, usage.cpu_seconds) | {"peak_mb": usage.peak_bytes >> 20}

    before, peer, after = [run(ours) for _ in range(2)], run(theirs), [run(ours) for _ in range(2)]
    own = after[0] | {"cpu_seconds": statistics.median(point["cpu_seconds"] for point in before + after)}
    print_table(HEADER, [row("PocketSphinx", "Defaults, whole process", peer, own)])
    print_table(("Its peak MB", "Ours, with the mapped graph"), [(peer["peak_mb"], own["peak_mb"])])


if __name__ == "__main__":
    benchmark({"process": whole_process, **{name: partial(run_panel, name) for name in PANELS}}, __doc__)()
