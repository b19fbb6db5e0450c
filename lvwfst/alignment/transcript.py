"""Aligns a text as it is written, and says where it differs from the speech."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from lvwfst.acoustic.hmm.units import PAUSE
from lvwfst.acoustic.model import ScoreBlock
from lvwfst.alignment.forced import MOST_EXACT_WORDS, ForcedSearch
from lvwfst.alignment.letters import HeardLetters, whole_characters
from lvwfst.alignment.mismatches import Span, filled_in, fits, warn_of_mismatches
from lvwfst.alignment.paths import Segments, SentencePath
from lvwfst.alignment.recording import Recording
from lvwfst.alignment.result import Alignment, Mismatch
from lvwfst.alignment.retiming import retimed
from lvwfst.alignment.scores import Scores
from lvwfst.alignment.script import Script
from lvwfst.alignment.tolerant import TolerantSearch
from lvwfst.alignment.turns import align_speakers
from lvwfst.alignment.unfolded import UnfoldedTokens
from lvwfst.base.problems import Error, examples, log
from lvwfst.base.progress import Check
from lvwfst.base.word import Word
from lvwfst.corpus.documents import Document
from lvwfst.decoding.recognizer import Recognizer, ScoreBlocks
from lvwfst.formats.transcripts.subtitles.reading import Subtitles
from lvwfst.formats.transcripts.tiers import Speakers
from lvwfst.search.frame.timeline import Timeline

# A forced word whose edge is further than this from the tolerant one has been stretched over a long silence.
MOST_STRETCH_SECONDS = 1.0
# A logistic regression on dev, for texts of which a tenth of the words are wrong. All models gave much the same.
CONFIDENCE_BIAS, CONFIDENCE_SLOPE = 0.8, 0.75


def confidences(misfits: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """From how much more than garbage each word costs, and the number of its phones or tokens."""
    return np.exp(-np.logaddexp(0, CONFIDENCE_SLOPE * misfits / np.sqrt(sizes) - CONFIDENCE_BIAS))


class TranscriptAligner:
    """Aligns written texts with the models of one recognizer. Threads may share one."""

    def __init__(self, recognizer: Recognizer, strict: bool = False) -> None:
        # Where a graph is folded, its model's frames are no scores of its units.
        self._scorer: UnfoldedTokens | HeardLetters | None = None
        if recognizer.graph.is_folded:
            self._scorer = (UnfoldedTokens if recognizer.graph.column_tokens else HeardLetters)(recognizer)
            recognizer = self._scorer.recognizer
        self._graph = recognizer.graph
        self._word_penalty = recognizer.options.word_penalty
        # That penalty offsets an LM's costs, and here it would only stretch the words.
        self._forced = ForcedSearch(recognizer, penalizes_blanks=False)
        self._tolerant = None if strict else TolerantSearch(recognizer)
        self._pronouncer = recognizer.lists.pronouncer

    def align(self, recording: Recording, document: Document, check: Check | None = None) -> Alignment:
        align_lines = partial(self._align_lines, recording.name, check)
        if isinstance(document, Speakers):
            found = align_speakers(align_lines, document, recording, self._graph.frame_shift)
        else:
            found = align_lines(document.lines if isinstance(document, Subtitles) else document, recording.blocks)
            found = replace(found, seconds=recording.audio_seconds or found.seconds)
        if isinstance(document, Subtitles):
            found = replace(found, _subtitles=retimed(document, found))
        warn_of_mismatches(found)
        return found

    def _align_lines(
        self, name: str, check: Check | None, lines: Sequence[str], open_blocks: Callable[[], ScoreBlocks]
    ) -> Alignment:
        timeline = Timeline(self._graph)

        def read_anew() -> Iterator[ScoreBlock]:
            nonlocal timeline
            timeline = Timeline(self._graph)
            return timeline.filled(open_blocks())

        found = self._align(lines, Scores(name, read_anew, check))
        return self._with_true_times(found, timeline) if timeline.has_gaps else found

    def _with_true_times(self, found: Alignment, timeline: Timeline) -> Alignment:
        units = self._graph.units
        # Only where the search spends frames of a gap on a pause does that pause stand for the gap.
        pauses = {units.names[phone] for phone in units.filler_phones if self._graph.family.pause_frames}
        phones = [timeline.stretched(one) if one.word in pauses else timeline.placed([one])[0] for one in found.phones]
        mismatches = [Mismatch(one.kind, *timeline.true_span(one.start, one.end), one.text) for one in found.mismatches]
        seconds = round(found.seconds + timeline.skipped * self._graph.frame_shift, 4)
        return replace(found, words=timeline.placed(found.words), phones=phones, seconds=seconds, mismatches=mismatches)

    def _align(self, lines: Sequence[str], scores: Scores) -> Alignment:
        """Its times leave out what the search skips of digital silence."""
        script = Script.of(lines, self._graph, self._pronouncer, scores.name)
        if unsayable := [script.written[at] for at in sorted(script.unsayable)]:
            message = (
                f"{scores.name}: no pronunciation for {len(unsayable):,} of its words: "
                f"{examples(dict.fromkeys(unsayable))}. {self._pronouncer.remedy()}."
            )
            if not (self._tolerant and script.spoken):
                raise Error(message)
            log.warning(message, extra={"kind": "texts with words that cannot be pronounced"})
        if self._scorer:
            scores = self._scorer.scores(scores, script.sentence)
        if not self._tolerant:
            return self._force(script, scores)
        path = self._tolerant.search(script.sentence, scores, [script.places[at].start for at in script.unsayable])
        found, script = self._read(path, script, scores)
        if not any(word.spoken for word in found.words):
            self._refuse_if_too_short(script, scores, path.frames)
        elif path.has_garbage and not (found.mismatches or script.unsayable):
            found = self._with_pauses_for_garbage(found, script, scores)
        return found

    def _refuse_if_too_short(self, script: Script, scores: Scores, frames: int) -> None:
        """Only an exact search can tell, unless there are more phones than frames."""
        phones = sum(min(map(len, entry.variants)) for entry in script.sentence.entries)
        if phones and (script.sentence.size <= MOST_EXACT_WORDS or phones > frames):
            self._force(script, scores)

    def _with_pauses_for_garbage(self, found: Alignment, script: Script, scores: Scores) -> Alignment:
        """A right text gets its strict alignment, unless that stretches words over what garbage took."""
        try:
            forced = self._force(script, scores)
        except Error:
            return found
        pairs = list(zip(forced.words, found.words, strict=True))
        if any(max(abs(one.start - own.start), abs(one.end - own.end)) > MOST_STRETCH_SECONDS for one, own in pairs):
            return found
        return replace(forced, words=[replace(one, confidence=own.confidence) for one, own in pairs])

    def _force(self, script: Script, scores: Scores) -> Alignment:
        path = self._forced.search(script.sentence, scores.blocks(), scores.name, scores.check)
        return self._read(path, script, scores)[0]

    def _read(self, path: SentencePath, script: Script, scores: Scores) -> tuple[Alignment, Script]:
        """Also gives the script as it was said."""
        said = path.segments
        said = replace(said, starts=scores.in_frames(said.starts), ends=scores.in_frames(said.ends))
        script, found = script.as_said(self._spoken_words(script, replace(path, segments=said)))
        skipped = [Span(*self._seconds(scores.in_frames(rows))) for rows in path.skipped]
        words, mismatches = filled_in(script, found, skipped, no_confidence=0.0 if path.cost_unit else None)
        cost = path.cost + self._word_penalty * sum(word is not None for word in found)
        (seconds,) = self._seconds(scores.in_frames(np.array([path.frames])))
        phones = self._phones(said)
        return Alignment(scores.name, words, phones, seconds, cost, mismatches, fits(words, mismatches)), script

    def _phones(self, said: Segments) -> list[Word]:
        units = self._graph.units
        phones = units.hmms.phones[said.hmms]
        times = self._seconds(said.starts), self._seconds(said.ends)
        if self._graph.is_folded:
            return whole_characters(phones, *times)
        return list(map(Word, (units.names[phone] for phone in phones.tolist()), *times))

    def _seconds(self, frames: np.ndarray) -> list[float]:
        return [round(frame * self._graph.frame_shift, 4) for frame in frames.tolist()]

    def _spoken_words(self, script: Script, path: SentencePath) -> list[Word | None]:
        """By place. None stands for a word that the path passed by."""
        said, entries = path.segments, script.sentence.entries
        inside = said[self._graph.units.hmms.marks[said.hmms] & PAUSE == 0]
        places, firsts, sizes = np.unique(inside.places, return_index=True, return_counts=True)
        misfits = np.bincount(inside.places, inside.misfits)[places]
        sure = confidences(misfits / path.cost_unit, sizes).tolist() if path.cost_unit else [None] * len(places)
        starts, ends = self._seconds(inside.starts[firsts]), self._seconds(inside.ends[firsts + sizes - 1])
        found: list[Word | None] = [None] * len(entries)
        for place, start, end, confidence in zip(places.tolist(), starts, ends, sure, strict=True):
            found[place] = Word(script.spoken[place].word, start, end, confidence, not entries[place].label)
        return found
