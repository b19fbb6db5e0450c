"""One utterance on its way through a search, whether it comes whole or as a stream."""

import time
from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from lvwfst.acoustic.model import Gap, ScoreBlock, computed
from lvwfst.acoustic.pdf_mixtures import DeferredPdfs
from lvwfst.formats.word_acceptor import GARBAGE
from lvwfst.graph.data import GraphData, damage_errors
from lvwfst.problems import Error, log
from lvwfst.search._core import Search
from lvwfst.search._words import WordReader
from lvwfst.search.greedy_check import check_against_greedy
from lvwfst.search.options import Options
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
        self._scores = self._computed = 0
        self._timing = {"scoring": 0.0, "search": 0.0}
        self._kept: list[np.ndarray] = []  # The scores, for a lattice that gets transition ids
        search.start(logs_effort)

    def read(self, blocks: Iterable[ScoreBlock | Gap], check: Callable[[], None] | None = None) -> None:
        since = time.thread_time()
        keeps_scores = self._options.needs_lattice and self.search.tables_used.notes_hmms
        for block in self.timeline.filled(blocks):
            # Aligning a lattice needs the scores after the search is done with them.
            on_demand = block[0] if isinstance(block[0], DeferredPdfs) and not keeps_scores else None
            scores, count = computed(block) if on_demand is None else (on_demand, 0)
            scored = time.thread_time()
            if check:
                check()
            self._search(scores, check)
            self._scores, self._computed = self._scores + scores.size, self._computed + count
            if keeps_scores:
                # A caller may fill the same array with its next chunk.
                self._kept.append(np.array(scores))
            self._timing["scoring"] += scored - since
            since = time.thread_time()
            self._timing["search"] += since - scored

    def _with_one_blank(self, scores: np.ndarray) -> np.ndarray:
        if (second := self._graph.manifest.recipe.second_blank) is None:
            return scores
        scores, blank = scores.copy(), self._graph.hmms.blank
        scores[:, blank] = np.maximum(scores[:, blank], scores[:, second])
        scores[:, second] = -np.inf
        return scores

    def _search(self, scores: np.ndarray | DeferredPdfs, check: Callable[[], None] | None) -> None:
        with damage_errors(self._graph.name):
            if isinstance(scores, DeferredPdfs):
                self.search.read_on_demand(scores, check)
                return
            bad_frame = self.search.read(self._with_one_blank(scores), check)
        if bad_frame >= 0:
            raise Error(
                f"{self._name}: frame {bad_frame} holds NaN, an infinite score or no finite one. "
                "Check the model that made the scores."
            )

    def finish(self, quiet: bool = False) -> Result:
        since = time.thread_time()
        with damage_errors(self._graph.name):
            records, cost, complete, frames = self.search.finish()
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
        result = Result(self._name, words, cost, complete, stats, (), None, self._timing, slots, tags)
        if self._options.needs_lattice:
            result = self._with_lattice(result)
        self._timing["search"] += time.thread_time() - since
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
        counts = self.search.counts()
        per_frame = ("active_states", "active_hmms", "word_ends", "hmm_entries")
        return {
            "frames": frames,
            "seconds": round(frames * self._graph.frame_shift, 4),
            "frames_searched": counts["frames_searched"],
            **{name: 100 * counts[name] // max(frames, 1) / 100 for name in per_frame},
            "peak_hmms": counts["peak_hmms"],
            "scores_computed": round((self._computed + counts["scores_computed"]) / max(self._scores, 1), 4),
        }

    def _with_lattice(self, result: Result) -> Result:
        from lvwfst.lattice.confidence import with_confidences
        from lvwfst.search.lattices import lattice_of

        options, timeline = self._options, self.timeline
        lattice = lattice_of(self.search, self._name, self._graph, self._words, options, self._kept, timeline)
        nbest = lattice.nbest(options.nbest) if options.nbest else ()
        if timeline.has_gaps and nbest:
            nbest = [replace(one, words=list(map(timeline.outside_gaps, one.words))) for one in nbest]
        words = with_confidences(lattice, result.words)
        return replace(result, words=words, nbest=nbest, lattice=lattice if options.lattices else None)
