"""One utterance on its way through a search, whether it comes whole or as a stream."""

import time
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import compress
from typing import TYPE_CHECKING

import numpy as np

from lvwfst.acoustic.model import Gap, ScoreBlock
from lvwfst.base.problems import log
from lvwfst.base.progress import Check
from lvwfst.base.word import Word
from lvwfst.biasing.slots import SlotFilling
from lvwfst.decoding.greedy_check import check_against_greedy
from lvwfst.decoding.rejection import Rejector, Stretch
from lvwfst.decoding.result import Result
from lvwfst.formats.grammar.word_acceptor import GARBAGE
from lvwfst.graph.data import GraphData
from lvwfst.search.frame._loop import Search
from lvwfst.search.frame._words import WordReader
from lvwfst.search.frame.passes import BestPath, SearchPass
from lvwfst.search.frame.timeline import Timeline
from lvwfst.search.label._search import LabelSearch
from lvwfst.search.options import Options

if TYPE_CHECKING:
    from lvwfst.text.respelling import Spellings


class Utterance:
    def __init__(
        self,
        graph: GraphData,
        options: Options,
        search: Search,
        name: str,
        logs_effort: bool = False,
        filling: SlotFilling | None = None,
        loop: Search | None = None,
        spellings: "Spellings | None" = None,
    ) -> None:
        """`loop` searches all phones, where the graph rejects other speech. `spellings` are the hotwords'."""
        self._graph, self._options, self.search, self._name = graph, options, search, name
        self._filling, self._words = filling, (filling or graph).words
        tokens = graph.model_tokens.texts if graph.model_tokens else None
        self.reader = WordReader(self._words, graph.frame_shift, tokens)
        self.timeline = Timeline(graph)
        self._writer = None
        if graph.is_folded or options.digits:
            from lvwfst.decoding.writer import Writer

            self._writer = Writer(graph, options.digits, spellings, filling)
        self.search_pass = SearchPass(graph, options, search, name, logs_effort=logs_effort)
        self.loop = self.search_pass.rival = SearchPass(graph, options, loop, name) if loop else None
        self._rejector = Rejector(graph, options, search, loop, self.timeline) if loop else None
        self._reported = 0  # How many of the reader's words `words_so_far` has given as settled

    def read(self, blocks: Iterable[ScoreBlock | Gap], check: Check | None = None) -> None:
        self.search_pass.read(self.timeline.filled(blocks), check)

    def expect_short_windows(self) -> None:
        """A transducer's predictor may then get stuck even in a short utterance."""
        for search in (self.search, self.loop and self.loop.search):
            if isinstance(search, LabelSearch):
                search.restart_early()

    def finish(self, quiet: bool = False) -> Result:
        return self.result_of(self.search_pass.finish(), quiet)

    def words_so_far(
        self, shared: np.ndarray, rest: np.ndarray, frame: int, pausing: bool
    ) -> tuple[list[Word], list[Word]]:
        """Takes what `Search.progress` gives. Returns the words that have newly settled, and the tentative ones."""
        earlier_labels = len(self.reader.labels)
        self.reader.read(shared)
        guess = self.reader.fork()
        guess.read(rest)
        guess.end_text()
        # A run of the wildcard may still grow.
        settled = self.reader.words[: len(self.reader.words) - self.reader.ends_in_garbage]
        new, tentative = settled[self._reported :], guess.words
        self._reported = len(settled)
        if self._rejector and (last := (tentative or settled)[-1:]):
            end = frame * self._graph.frame_shift if pausing else last[0].end
            closed = self._rejector.close(settled, tentative[0].start if tentative else end)
            new = [word for stretch in closed for word in stretch.shown]
            tentative = self._rejector.guess(settled, tentative, end)
        new = self.timeline.placed(new)
        tentative = self.timeline.placed(tentative)
        if not self._writer:
            return new, tentative
        # Only a pause tells that no word has begun.
        now = (frame + self.timeline.skipped) * self._graph.frame_shift if pausing else 0
        return self._writer.streamed(new, tentative, self.reader.labels[earlier_labels:], guess.labels, now)

    def _stretches(self, path: BestPath) -> list[Stretch]:
        words, end = self.reader.words, path.frames * self._graph.frame_shift
        if not (self._rejector and self.loop):
            return [Stretch(words, 0, end)]
        self.loop.finish()
        self._rejector.finish(words, end, path.complete)
        return self._rejector.closed

    def result_of(self, path: BestPath, quiet: bool) -> Result:
        since, (records, cost, complete, frames) = time.thread_time(), path
        self.reader.read(records)
        if not complete:
            self.reader.close_last(frames)
        self.reader.end_text()
        stretches = self._stretches(path)
        rejected = [stretch for stretch in stretches if stretch.unknown]
        if not (quiet or rejected or self.timeline.is_silent):
            self._warn(complete)
        slots, tags = self._slots_and_tags(stretches, complete)
        words = self.timeline.placed([word for stretch in stretches for word in stretch.shown])
        stats = self._stats(frames + self.timeline.skipped)
        result = Result(self._name, words, cost, complete, stats, (), None, self.search_pass.timing, slots, tags)
        if self._options.needs_lattice:
            result = self._with_lattice(result, rejected)
        if self._writer:
            result = self._writer.result(result)
        self.search_pass.timing["search"] += time.thread_time() - since
        return result

    def _warn(self, complete: bool) -> None:
        if not complete:
            log.warning(
                f"{self._name}: no complete sentence survived, so this is the best partial path. "
                "The speech may be cut off or outside the language, or the beam too narrow.",
                extra={"kind": "partial paths"},
            )
        check_against_greedy(self._graph, self._name, self.reader.words, self.search)

    def _slots_and_tags(self, stretches: list[Stretch], complete: bool) -> tuple[dict[str, list[str]], list[str]]:
        """Rejected words give none."""
        labels = self.reader.labels
        has_rejections = any(stretch.unknown for stretch in stretches)
        if has_rejections:
            labels = list(compress(labels, (not stretch.unknown for stretch in stretches for _ in stretch.words)))
        # A graph of format 1 or 2 rejects by a path of its own, with this one label.
        is_old_rejection = self._graph.manifest.recipe.unknown_words == "rejected" and labels == [self._words.unknown]
        if is_old_rejection or (has_rejections and not labels):
            return {}, []
        slots, labels = self._filling.read(labels) if self._filling else ({}, labels)
        return slots, self._tags(labels, complete, has_rejections)

    def _tags(self, labels: list[int], complete: bool, has_rejections: bool) -> list[str]:
        graph = self._graph
        if (grammar := graph.language.tags) is None:
            return []
        if graph.manifest.recipe.has_wildcard:
            wildcard = graph.vocabulary.index(GARBAGE) + 1
            labels = [wildcard if label == graph.words.unknown else label for label in labels]
        tags = grammar.tags_of(labels, complete or has_rejections)
        if tags is None and has_rejections:
            # What is left may be only the start of a sentence.
            tags = grammar.tags_of(labels, False)
        elif tags is None and complete:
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

    def _as_in_result(self, word: Word, rejected: list[Stretch]) -> Word:
        """A lattice's word. Its <unk> has the times of the words that were forced, and not those of the speech."""
        heard = []
        for stretch in rejected if word.unknown else ():
            start, end = self.timeline.true_span(stretch.start, stretch.end)
            if stretch.unknown and start < word.end and word.start < end:
                heard.append(self.timeline.stretched(stretch.unknown))
        return self.timeline.outside_gaps(replace(word, start=heard[0].start, end=heard[-1].end) if heard else word)

    def _doubts(self, words: Sequence[Word]) -> np.ndarray | None:
        """Of a transducer: the nats that its own best tokens cost in the time of each word."""
        if not (isinstance(self.search, LabelSearch) and self._graph.family.always_folds):
            return None
        by_frame = self.search.doubts()
        middles = (self.timeline.true_frames(np.arange(1, len(by_frame) + 1)) - 0.5) * self._graph.frame_shift
        spans = np.array([(word.start, word.end) for word in words]).reshape(-1, 2)
        return np.diff(np.r_[0, np.cumsum(by_frame, dtype=float)][np.searchsorted(middles, spans)]).ravel()

    def _with_lattice(self, result: Result, rejected: list[Stretch]) -> Result:
        from lvwfst.lattice.confidence import with_confidences
        from lvwfst.search.frame.lattices import lattice_of

        options, timeline = self._options, self.timeline
        spans = np.array([(stretch.start, stretch.end) for stretch in rejected]).reshape(-1, 2)
        lattice = lattice_of(
            self.search, self._name, self._graph, self._words, options, self.search_pass.kept, timeline, spans
        )
        nbest = lattice.nbest(options.nbest) if options.nbest else ()
        if nbest and (timeline.has_gaps or rejected):
            nbest = [replace(one, words=[self._as_in_result(word, rejected) for word in one.words]) for one in nbest]
        words = with_confidences(lattice, result.words, self._doubts(result.words))
        return replace(result, words=words, nbest=nbest, lattice=lattice if options.lattices else None)
