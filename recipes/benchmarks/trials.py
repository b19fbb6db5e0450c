"""Runs our own searches on en-us scores that are computed once."""

import time
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import click
from common import PRUNING, Bench

import lvwfst
from lvwfst.evaluate.footprint import footprint
from lvwfst.evaluate.wer import score

BEAMS = range(10, 21)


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

    def reach(self, wer: float, graph: Path, beams: Iterable[float] = BEAMS, **options: Any) -> Trial:
        """Widens the beam until the WER is reached. Returns the last trial if it never is."""
        for beam in beams:
            if (trial := self.run(graph, beam=beam, **options)).wer <= wer:
                break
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
