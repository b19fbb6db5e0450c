"""Aligns a TextGrid: each speaker apart, and each turn within its own times."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise

from lvwfst.alignment.mismatches import fits
from lvwfst.alignment.recording import Recording
from lvwfst.alignment.result import Alignment, later
from lvwfst.base.problems import Error, log
from lvwfst.base.word import Word
from lvwfst.decoding.recognizer import ScoreBlocks
from lvwfst.formats.transcripts.tiers import Speakers

# A turn gets this many seconds more on each side, as its edges are seldom exact. Intervals that then meet are one turn.
MARGIN = 0.25
# With a lower mean confidence, or with words that are not spoken, the intervals' times are doubted.
USUAL_CONFIDENCE = 0.7
# The times are dropped if that raises the sum of the words' confidences by this share, and by a word at least.
LEAST_GAIN = 0.02

# Aligns lines of text with scores that it may open several times
AlignLines = Callable[[Sequence[str], Callable[[], ScoreBlocks]], Alignment]


def align_speakers(align: AlignLines, speakers: Speakers, recording: Recording, frame_shift: float) -> Alignment:
    found = {tier.name: _align_tier(align, tier.intervals, recording, frame_shift) for tier in speakers.tiers}
    if len(found) == 1:
        return next(iter(found.values()))
    # What one speaker's text lacks is the others' speech.
    for name, own in found.items():
        found[name] = replace(own, mismatches=[one for one in own.mismatches if one.kind != "not written"])
    return replace(_joined(list(found.values()), recording), speakers=found)


def _align_tier(align: AlignLines, intervals: Sequence[Word], recording: Recording, frame_shift: float) -> Alignment:
    def without_times() -> Alignment:
        return replace(align(_lines(intervals), recording.blocks), seconds=recording.seconds)

    def align_turn(turn: Sequence[Word]) -> Alignment:
        start = frame_shift * math.floor(max(turn[0].start - MARGIN, 0) / frame_shift)
        end = min(max(one.end for one in turn) + MARGIN, recording.seconds)
        found = later(align(_lines(turn), partial(recording.part, start, max(start, end))), start)
        # The margins may hold the edge of other speech.
        kept = [one for one in found.mismatches if one.text or one.end - one.start > 2 * MARGIN]
        return replace(found, mismatches=kept)

    try:
        by_turns = _joined([align_turn(turn) for turn in _turns(intervals)], recording)
    except Error:
        # A turn is too short for its text, or lies past the end. Any other fault comes up again.
        return without_times()
    if not _is_doubtful(by_turns):
        return by_turns
    whole, sureness = without_times(), _sureness(by_turns)
    if _sureness(whole) <= max((1 + LEAST_GAIN) * sureness, 1 + sureness):
        return by_turns
    log.info(f"{recording.name}: the TextGrid's times do not fit the speech, so only the order of its text was used.")
    return whole


def _lines(intervals: Sequence[Word]) -> list[str]:
    return [line for one in intervals for line in one.word.splitlines()]


def _turns(intervals: Sequence[Word]) -> list[list[Word]]:
    turns = [[intervals[0]]]
    for before, interval in pairwise(intervals):
        if interval.start - before.end > 2 * MARGIN:
            turns.append([])
        turns[-1].append(interval)
    return turns


def _sureness(found: Alignment) -> float:
    return sum(word.confidence or 0 for word in found.words)


def _is_doubtful(found: Alignment) -> bool:
    """A strict alignment has no confidences, and takes the times as they are."""
    judged = sum(word.spoken and word.confidence is not None for word in found.words)
    return any(one.text for one in found.mismatches) or _sureness(found) < USUAL_CONFIDENCE * judged


def _joined(parts: Sequence[Alignment], recording: Recording) -> Alignment:
    words = sorted((word for part in parts for word in part.words), key=lambda word: word.start)
    phones = sorted((phone for part in parts for phone in part.phones), key=lambda phone: phone.start)
    mismatches = sorted((one for part in parts for one in part.mismatches), key=lambda one: one.start)
    cost = sum(part.cost for part in parts)
    return Alignment(recording.name, words, phones, recording.seconds, cost, mismatches, fits(words, mismatches))
