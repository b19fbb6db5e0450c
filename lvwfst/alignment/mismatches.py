"""What lies between the spoken words of an alignment: words that were not spoken, and speech that has no text."""

from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lvwfst.alignment.result import Alignment, Mismatch
from lvwfst.alignment.script import Script
from lvwfst.base.problems import log
from lvwfst.base.word import Word

# The shares of the text that is spoken and of the speech that is written, weighted by confidence. For a text to fit,
# the larger must reach the first figure. The smaller must reach the second, unless several words are sure, since a
# few short words can be found in any speech.
LARGER_SHARE, SMALLER_SHARE, SURE_WORDS, SURE = 0.5, 0.25, 5, 0.95
# The most speech that is taken for one word without a pronunciation
LONGEST_WORD_SECONDS = 2.0
_EXAMPLES, _EXAMPLE_CHARACTERS = 3, 40


class Span(NamedTuple):
    start: float
    end: float


def filled_in(
    script: Script, found: Sequence[Word | None], skipped: Sequence[Span], no_confidence: float | None
) -> tuple[list[Word], list[Mismatch]]:
    """All of the written words, and the mismatches. `found` is by spoken word, and `skipped` is the speech."""
    words, mismatches, speech, time = list[Word](), list[Mismatch](), deque(skipped), 0.0
    end_of_text = Word("", float("inf"), float("inf"))
    for at, word in enumerate([*script.as_written(found), end_of_text]):
        if word is None:
            continue
        passed = []
        while speech and speech[0].start < word.end:
            passed.append(speech.popleft())
        # Speech among the parts of one written word is that word's.
        before = [one for one in passed if one.start < word.start]
        span = Span(before[0].start, before[-1].end) if before else None
        between, mismatch = _gap(script, range(len(words), at), span, time, no_confidence)
        words += [*between, word]
        mismatches += [mismatch] if mismatch else []
        time = word.end
    return words[:-1], mismatches


def _gap(
    script: Script, gap: range, speech: Span | None, time: float, confidence: float | None
) -> tuple[list[Word], Mismatch | None]:
    """The written words that were not found between two that were, of which the first ended at `time`."""
    unspoken = [at for at in gap if script.places[at]]
    unsayable = [at for at in gap if at in script.unsayable and not script.places[at]]
    # Words that could not be looked for share the speech in their place, if it is of a likely length.
    share = (speech.end - speech.start) / len(unsayable) if speech and unsayable and not unspoken else 0
    is_theirs, words = 0 < share <= LONGEST_WORD_SECONDS, []
    starts = {at: speech.start + rank * share for rank, at in enumerate(unsayable)} if speech and is_theirs else {}
    for at in gap:
        if at in starts:
            time = round(starts[at] + share, 4)
            words.append(Word(script.written[at], round(starts[at], 4), time, confidence, unknown=True))
        else:
            words.append(Word(script.written[at], time, time, confidence, at in script.unsayable, spoken=False))
    if is_theirs or not (speech or unspoken):
        return words, None
    text = " ".join(script.written[at] for at in gap) if unspoken else ""
    if speech is None:
        return words, Mismatch("not spoken", time, time, text)
    return words, Mismatch("changed" if text else "not written", *speech, text)


def _totals(mismatches: Sequence[Mismatch]) -> tuple[int, float]:
    """The words that are not spoken, and the seconds of speech without text."""
    return sum(len(one.text.split()) for one in mismatches), sum(one.end - one.start for one in mismatches)


def fits(words: Sequence[Word], mismatches: Sequence[Mismatch]) -> bool:
    """A chapter fits the recording of its whole book, and the book fits that of the chapter."""
    spoken = [(word.confidence, word.end - word.start) for word in words if word.confidence and word.end > word.start]
    if not spoken:
        return not mismatches
    unspoken, unwritten = _totals(mismatches)
    confidences, lengths = np.array(spoken).T
    of_text = confidences.sum() / (len(spoken) + unspoken)
    of_speech = confidences @ lengths / (lengths.sum() + unwritten)
    smaller, larger = sorted([of_text, of_speech])
    return bool(larger >= LARGER_SHARE and (smaller >= SMALLER_SHARE or (confidences > SURE).sum() >= SURE_WORDS))


def _described(mismatch: Mismatch) -> str:
    text = mismatch.text if len(mismatch.text) <= _EXAMPLE_CHARACTERS else mismatch.text[:_EXAMPLE_CHARACTERS] + "..."
    if mismatch.kind == "not spoken":
        return f"{text!r} at {mismatch.start:.1f} s"
    return f"speech from {mismatch.start:.1f} to {mismatch.end:.1f} s" + (f" for {text!r}" if text else "")


def warn_of_mismatches(found: Alignment) -> None:
    unspoken, unwritten = _totals(found.mismatches)
    totals = [f"{unspoken:,} of {len(found.words):,} words are not spoken"] if unspoken else []
    totals += [f"{unwritten:,.1f} s of speech have no text"] if unwritten else []
    counts = ", and ".join(totals) or "its words have low confidences"
    if not found.fits:
        log.warning(
            f"{found.id}: the text does not fit the speech: {counts}. Check that it is this recording's.",
            extra={"kind": "texts that do not fit their speech"},
        )
    elif count := len(found.mismatches):
        # Three words take about a second.
        longest = sorted(found.mismatches, key=lambda one: -len(one.text.split()) - 3 * (one.end - one.start))
        shown = ", ".join(map(_described, sorted(longest[:_EXAMPLES], key=lambda one: one.start)))
        log.warning(
            f"{found.id}: text and speech differ in {count:,} stretch{'es' * (count > 1)}: {counts}: "
            f"{shown}{', ...' * (count > _EXAMPLES)}. Check the text there.",
            extra={"kind": "texts that differ from their speech in places"},
        )
