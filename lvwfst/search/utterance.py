"""One utterance on its way through a search, whether it comes whole or as a stream."""

import time
from collections.abc import Iterable
from dataclasses import replace

from lvwfst.acoustic.model import Gap, ScoreBlock
from lvwfst.formats.word_acceptor import GARBAGE
from lvwfst.graph.data import GraphData
from lvwfst.problems import log
from lvwfst.search._core import Search
from lvwfst.search._words import WordReader
from lvwfst.search.greedy_check import check_against_greedy
from lvwfst.search.options import Options
from lvwfst.search.passes import BestPath, Check, SearchPass
from lvwfst.search.result import Result
from lvwfst.search.static.slots import SlotFilling
from lvwfst.search.timeline import Timeline


class Utterance:
    def __init__(
        self,
        graph: GraphData,
        options: Options,
        search: Search,
        name: str,
        logs_effort: bool = False,
        filling: SlotFilling | None = None,
    ) -> None:
        self._graph, self._options, self.search, self._name = graph, options, search, name
        self._filling, self._words = filling, (filling or graph).words
        self.reader, self.timeline = WordReader(self._words, graph.frame_shift), Timeline(graph)
        self.search_pass = SearchPass(graph, options, search, name, logs_effort)

    def read(self, blocks: Iterable[ScoreBlock | Gap], check: Check | None = None) -> None:
        self.search_pass.read(self.timeline.filled(blocks), check)

    def finish(self, quiet: bool = False) -> Result:
        return self.result_of(self.search_pass.finish(), quiet)

    def result_of(self, path: BestPath, quiet: bool) -> Result:
        since, (records, cost, complete, frames) = time.thread_time(), path
        self.reader.read(records)
        if not complete:
            self.reader.close_last(frames)
        quiet = quiet or self.timeline.is_silent
        if not complete and not quiet:
            log.warning(
                f"{self._name}: no complete sentence survived, so this is the best partial path. "
                "The speech may be cut off or outside the language, or the beam too narrow.",
                extra={"kind": "partial paths"},
            )
        if self._graph.hmms.has_blank and self._graph.has("units") and not quiet:
            check_against_greedy(self._graph, self._name, self.reader.words, self.search)
        slots, labels = self._filling.read(self.reader.labels) if self._filling else ({}, self.reader.labels)
        tags = self._tags(labels, complete) if self._graph.has("tags") else []
        words, stats = self.timeline.placed(self.reader.words), self._stats(frames + self.timeline.skipped)
        result = Result(self._name, words, cost, complete, stats, (), None, self.search_pass.timing, slots, tags)
        if self._options.needs_lattice:
            result = self._with_lattice(result)
        self.search_pass.timing["search"] += time.thread_time() - since
        return result

    def _tags(self, labels: list[int], complete: bool) -> list[str]:
        graph = self._graph
        unknown, is_rejected = graph.words.unknown, graph.manifest.recipe.unknown_words == "rejected"
        wildcard = graph.vocabulary.index(GARBAGE) + 1 if graph.manifest.recipe.has_wildcard else unknown
        if labels == [unknown] and wildcard == unknown:
            return []
        tags = graph.tagged_grammar.tags_of([wildcard if label == unknown else label for label in labels], complete)
        if tags is None and complete and not (is_rejected and labels == [unknown]):
            log.warning(
                f"{self._name}: the grammar is too ambiguous to tell which tags this result passes. Simplify it.",
                extra={"kind": "results without tags"},
            )
        return tags or []

    def _stats(self, frames: int) -> dict[str, float]:
        counts = self.search_pass.counts()
        per_frame = ("active_states", "active_hmms", "word_ends", "hmm_entries")
        return {
            "frames": frames,
            "seconds": round(frames * self._graph.frame_shift, 4),
            "frames_searched": counts["frames_searched"],
            **{name: 100 * counts[name] // max(frames, 1) / 100 for name in per_frame},
            "peak_hmms": counts["peak_hmms"],
            "scores_computed": round(counts["scores_computed"] / max(counts["scores"], 1), 4),
        }

    def _with_lattice(self, result: Result) -> Result:
        from lvwfst.lattice.confidence import with_confidences
        from lvwfst.search.lattices import lattice_of

        options, timeline = self._options, self.timeline
        lattice = lattice_of(
            self.search, self._name, self._graph, self._words, options, self.search_pass.kept, timeline
        )
        nbest = lattice.nbest(options.nbest) if options.nbest else ()
        if timeline.has_gaps and nbest:
            nbest = [replace(one, words=list(map(timeline.outside_gaps, one.words))) for one in nbest]
        words = with_confidences(lattice, result.words)
        return replace(result, words=words, nbest=nbest, lattice=lattice if options.lattices else None)
