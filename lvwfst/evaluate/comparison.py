"""Runs searches over a sweep of beams on the same scores, and counts their errors and effort alike."""

import json
import os
import time
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Unpack

from lvwfst.acoustic.catalog import load_model
from lvwfst.acoustic.model import AcousticModel
from lvwfst.base.cores import decoding_jobs
from lvwfst.base.files.encoding import text_encoding
from lvwfst.base.files.output import replacing
from lvwfst.base.files.text import given_lines
from lvwfst.base.problems import Error, OptionError, StrPath, option, require_path, wrong_type
from lvwfst.base.progress import Check
from lvwfst.base.table import table
from lvwfst.corpus.given_inputs import Speech
from lvwfst.corpus.labelled import LabelledData, Progress
from lvwfst.corpus.references import Transcripts
from lvwfst.corpus.utterances import Input
from lvwfst.decoding.recognizer import Recognizer
from lvwfst.decoding.result import Result
from lvwfst.evaluate.effort import Row, counted_run
from lvwfst.evaluate.footprint import footprint
from lvwfst.evaluate.report import html_page, summary
from lvwfst.evaluate.search_errors import ReferenceCosts, ReferenceScorer
from lvwfst.formats.lists.hotwords import hotword_list
from lvwfst.graph.data import GraphData
from lvwfst.graph.graph import Graph, graph_of
from lvwfst.search.options import WeightedOptions, swept_values
from lvwfst.search.searches import searches_for

BEAM_STEPS = (0.75, 0.875, 1)
# High enough for the beam to decide, low enough for a flat lexicon to finish
MAX_ACTIVE = 30_000
MEMORY_UTTERANCES = 5
# Names such as "tree:lookahead=unigram", or each row's name with its keywords
Searches = str | Iterable[str] | Mapping[str, Mapping[str, Any]]


@dataclass(frozen=True, repr=False)
class Comparison:
    """What `compare` found. It prints as a table.

    Attributes:
        rows: A dict for each search and beam, with its `wer`, effort per frame, times, memory and search errors.
        utterances, speech_seconds: How much speech was used.
        scoring_seconds: The CPU time of scoring it, which all rows share.
        failures: How many utterances could not be used. Each was reported to the log.

    Example:
        >>> import lvwfst
        >>> from lvwfst import examples
        >>> found = lvwfst.compare(examples.graph(), [examples.scores("lights")], text=["lights"], memory=False)
        >>> found.utterances, found.speech_seconds, len(found.rows)
        (1, 0.24, 6)
        >>> list(found.to_dict())
        ['utterances', 'speech_seconds', 'scoring_seconds', 'rows']
        >>> found.save("effort")
    """

    rows: list[dict[str, Any]]
    utterances: int
    speech_seconds: float
    scoring_seconds: float
    failures: int = 0

    def to_dict(self) -> dict[str, Any]:
        """The object that `save` writes as JSON."""
        return {name: getattr(self, name) for name in ("utterances", "speech_seconds", "scoring_seconds", "rows")}

    def save(self, name: StrPath) -> None:
        """Writes `name`.json, and `name`.html, a page that needs no other file. Its plots need the `report` extra."""
        require_path("name", name)
        with replacing(f"{stem_of(name)}.json") as figures, replacing(f"{stem_of(name)}.html") as page:
            json.dump(self.to_dict(), figures, ensure_ascii=False)
            page.write(html_page(self.to_dict()))

    def __repr__(self) -> str:
        return table(*summary(self.rows))


def stem_of(name: StrPath) -> str:
    return os.fspath(name).removesuffix(".html").removesuffix(".json")


def _parsed(text: str) -> dict[str, Any]:
    """Reads SEARCH[:OPTION=VALUE]..."""
    search, *settings = text.split(":")
    options: dict[str, Any] = {}
    for setting in settings:
        name, equals, value = setting.partition("=")
        if not equals:
            raise OptionError(
                f"{option('search', text)}: expected OPTION=VALUE after each colon, as in tree:lookahead=unigram."
            )
        options[name.replace("-", "_")] = value if name in ("graph", "model") else _number_or_text(value)
    return options | {"search": search}


def _number_or_text(text: str) -> float | str:
    for kind in (int, float):
        with suppress(ValueError):
            return kind(text)
    return text


def _contenders(search: Searches | None, graph: GraphData) -> Mapping[str, Mapping[str, Any]]:
    if isinstance(search, Mapping) and search:
        if not all(isinstance(options, Mapping) for options in search.values()):
            raise wrong_type("search", search, "for each row's name a dict of options, as in {'a': {'search': 'tree'}}")
        return search
    listed = given_lines("search", [search] if isinstance(search, str) else search or (), "names of searches")
    names = [name for line in listed for name in line.split(",")] or searches_for(graph)[:2]
    return {name: _parsed(name) for name in names}


def _rows(name: str, graph: Graph, options: dict[str, Any], beams: Sequence[float]) -> list[Row]:
    """One contender at each of its beams."""
    # These three are no options of the search itself.
    own = graph_of(options.pop("graph", graph)).data
    model = options.pop("model", None)
    hotwords = hotword_list(options.pop("hotwords", None))
    model = None if model is None else load_model(model)
    started = time.process_time()
    first = Recognizer.of(own, options, model, hotwords)
    setup_seconds = time.process_time() - started
    usual = first.options.beam
    sweep = [usual] if "beam" in options else beams or [round(usual * step, 1) for step in BEAM_STEPS]
    return [Row(name, Recognizer.of(own, options | {"beam": beam}, model, hotwords), setup_seconds) for beam in sweep]


def _check_same_model(rows: Sequence[Row]) -> None:
    first = rows[0].recognizer.graph
    for graph in (row.recognizer.graph for row in rows):
        fingerprints = {one.manifest.model.fingerprint for one in (graph, first)}
        if len(fingerprints) > 1 or graph.num_columns != first.num_columns:
            raise Error(f"{graph.name}: it is for another model than {first.name}. Compare them apart.")


def _measure(rows: Sequence[Row], data: LabelledData, jobs: int, on_progress: Progress | None) -> float:
    """Fills in the rows, and returns the CPU time of scoring."""
    # A reference has the same cost for all rows with the same graph and weights.
    recognizers = [row.recognizer for row in rows]
    keys = [(one.graph, one.options.acoustic_scale, one.options.word_penalty) for one in recognizers]
    by_key = dict(zip(keys, recognizers, strict=True))
    scorers = {key: ReferenceScorer(one) for key, one in by_key.items() if not one.graph.language.why_not_expandable}

    def run(source: Input, check: Check) -> tuple[float, dict[Any, ReferenceCosts], list[tuple[Result, Any]]]:
        started = time.thread_time()
        blocks = rows[0].recognizer.model.scores_for(source)
        seconds = time.thread_time() - started
        runs = [counted_run(row.recognizer, blocks, source.id, check) for row in rows]
        costs = {key: scorer.costs(source.id, data.references[source.id], blocks) for key, scorer in scorers.items()}
        return seconds, costs, runs

    scoring_seconds = 0.0
    for seconds, costs, runs in data.usable(rows[0].recognizer.model.each(run, data.inputs, jobs), on_progress):
        scoring_seconds += seconds
        for row, key, (result, details) in zip(rows, keys, runs, strict=True):
            row.add(result, details, data.references[result.id], costs.get(key))
    return scoring_seconds


def compare(
    graph: Graph | StrPath,
    data: Speech,
    *,
    text: Transcripts | None = None,
    search: Searches | None = None,
    beam: float | Iterable[float] | None = None,
    memory: bool = True,
    model: AcousticModel | StrPath | None = None,
    jobs: int = 1,
    allow_pipes: bool = False,
    channel: int | None = None,
    encoding: str | None = None,
    on_progress: Progress | None = None,
    **options: Unpack[WeightedOptions],
) -> Comparison:
    """Sets searches side by side: their word errors, effort, time and search errors. The speech is scored once.

    Args:
        graph, data, text, model, allow_pipes, channel, encoding, on_progress: As for `tune`.
        search: Their names, each with any options of its own, as in "tree:lookahead=unigram". Or a dict that gives
            each row's name its keywords. Among those, `graph` is another graph of the same model. By default, the
            graph's first two searches.
        beam: The beams to try. By default, three up to the preset's.
        memory: Runs each row again on five utterances, in a process of its own, for its peak memory.
        jobs: Threads. More than one blur the times.
        options: Weights and other beams for all rows, as for `Decoder`.

    Example:
        >>> import lvwfst
        >>> from lvwfst import examples
        >>> speech, text = {"one": examples.scores("lights on")}, {"one": "lights on"}
        >>> found = lvwfst.compare(examples.graph(), speech, text=text, search="static,tree", beam=20, memory=False)
        >>> [(row["search"], row["wer"]) for row in found.rows]
        [('static', 0.0), ('tree', 0.0)]
    """
    with text_encoding(encoding):
        labelled = LabelledData.load(data, text, allow_pipes, channel=channel)
    threads = decoding_jobs(jobs)
    graph = graph_of(graph)
    beams = swept_values("beam", beam)
    # Each hypothesis of the label search costs a run of the joiner, so it keeps its own limit.
    shared: dict[str, Any] = {} if graph.data.is_folded else {"max_active": MAX_ACTIVE}
    shared |= {name: value for name, value in options.items() if value is not None}
    shared["model"] = None if model is None else load_model(model)
    contenders = _contenders(search, graph.data)
    rows = [row for name, own in contenders.items() for row in _rows(name, graph, {**shared, **own}, beams)]
    _check_same_model(rows)
    scoring_seconds = _measure(rows, labelled, threads, on_progress)
    for row in rows if memory else ():
        row.memory = footprint(row.recognizer, labelled.inputs[:MEMORY_UTTERANCES])
    speech_seconds = round(rows[0].sums["frames"] * rows[0].recognizer.graph.frame_shift, 2)
    figures = [row.to_dict() for row in rows]
    return Comparison(figures, rows[0].errors.utterances, speech_seconds, round(scoring_seconds, 3), labelled.failures)
