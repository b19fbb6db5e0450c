"""Runs our own searches on en-us scores that are computed once."""

import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import click
from common import PRUNING, Bench, Point
from contest import Difference, point_of

import lvwfst
from lvwfst.evaluate.footprint import footprint
from lvwfst.evaluate.wer import score

NARROWEST, WIDEST = 11, 26


@dataclass(frozen=True)
class Trial:
    options: dict[str, Any]
    results: list[lvwfst.Result]
    wer: float
    seconds: float
    setup_seconds: float

    def per_frame(self, name: str) -> str:
        frames = sum(result.stats["frames"] for result in self.results)
        return f"{sum(result.stats[name] * result.stats['frames'] for result in self.results) / frames:,.0f}"

    def cells(self) -> list[str]:
        """Under the headings of CELLS."""
        return [f"{self.options['beam']:g}", f"{self.wer:.1f}", self.per_frame("active_states"), f"{self.seconds:.1f}"]


CELLS = ("Beam", "WER", "States a frame", "CPU s")


def one_beam(beam: float) -> dict[str, Any]:
    """The layered beams suit pushed LM costs, and would punish a search that pays a word's cost all at once."""
    return {"beam": beam, "phone_beam": beam, "word_beam": beam, "max_active": 0}


class Trials:
    def __init__(self, bench: Bench, every: int = 1, part: str = "test") -> None:
        self.bench, self.data, self.scores = bench, bench.data(part, every), bench.senone_scores(part, every)
        self.references = {name: self.data.references[name] for name in self.scores}
        frames = sum(map(len, self.scores.values()))
        click.echo(f"{len(self.scores)} utterances of {part}, {frames / 100:.0f} s.\n")

    def run(self, graph: Path, **options: Any) -> Trial:
        started = time.process_time()
        decoder = lvwfst.Decoder(graph, **PRUNING | options)
        ready = time.process_time()
        results = [decoder.recognizer.decode([(scores, 0)], name, quiet=True) for name, scores in self.scores.items()]
        seconds, wer = time.process_time() - ready, self.wer({result.id: result.text for result in results})
        click.echo(f"  {graph.name} {options}: WER {wer:.2f}, {seconds:.1f} s", err=True)
        return Trial(decoder.options, results, wer, seconds, ready - started)

    def wer(self, texts: dict[str, str]) -> float:
        return score(self.references, {name: text.split() for name, text in texts.items()}).wer

    def difference(self, one: Trial, other: Trial) -> Difference:
        def point(trial: Trial) -> Point:
            return point_of({}, self.references, {result.id: result.text for result in trial.results}, trial.seconds)

        return Difference.of(point(one), point(other))

    def reach(self, wer: float, graph: Path, **options: Any) -> Trial:
        """Widens one beam until the WER is reached."""
        beam = NARROWEST
        while (trial := self.run(graph, **one_beam(beam), **options)).wer > wer:
            # One step does not mend a search with half as many errors again.
            beam += 2 if trial.wer > 1.5 * wer else 1
            if beam > WIDEST:
                raise click.ClickException(f"{graph.name} with {options} does not reach a WER of {wer:.2f}.")
        return trial

    def detailed(self, graph: Path, **options: Any) -> dict[str, Any]:
        """A row of `lvwfst compare`, with the time of scoring."""
        search = {"": {"max_active": None} | options}
        found = lvwfst.compare(graph, self.data.inputs, text=self.references, search=search, memory=False)
        return dict(found.rows[0], scoring_seconds=found.scoring_seconds)

    def memory(self, graph: Path, utterances: int = 10, **options: Any) -> str:
        """The peak of a fresh process in MB, and in brackets how much of it is mapped files."""
        found = footprint(lvwfst.Decoder(graph, **PRUNING | options).recognizer, self.data.inputs[:utterances])
        return f"{found['peak_bytes'] / 2**20:.0f} ({found['mapped_bytes'] / 2**20:.0f})"
