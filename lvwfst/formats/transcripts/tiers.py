"""Tells which tiers of a TextGrid hold the transcript. As for the Montreal Forced Aligner, each is a speaker's."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from lvwfst.base.problems import Error, examples, log, option
from lvwfst.formats.transcripts.textgrid import Tier

MOST_TIERS = 100
_NOTES = re.compile(r"(?:^|[\W_])(?:notes|comments)$", re.IGNORECASE)
_PHONES = re.compile(r"(?:^|[\W_])(?:phones?|phonemes?|syllables?)$", re.IGNORECASE)
_WORDS = re.compile(r"(?:^|[\W_]{1,3})words?$", re.IGNORECASE)
# Two tiers that share more than this of their time or text may be layers over the same speech.
_MOST_SHARED = 0.8


@dataclass(frozen=True)
class Speakers:
    """A transcript with the times of its utterances."""

    tiers: Sequence[Tier]  # Each has its speaker's name, and no two have the same.


def speakers_in(name: str, tiers: Sequence[Tier], wanted: Sequence[str]) -> Speakers:
    """`wanted` names tiers. Without any, they are all that hold text."""
    if len(tiers) > MOST_TIERS:
        raise Error(f"{name}: over {MOST_TIERS} tiers. Save those that hold the transcript as a file of their own.")
    labelled = [tier for tier in tiers if tier.intervals]
    if not labelled:
        raise Error(f"{name}: no interval has a label. Write the transcript into the intervals of a tier.")
    names = examples([tier.name for tier in labelled], 20)
    if lacking := [one for one in wanted if all(tier.name != one for tier in tiers)]:
        raise Error(f"{name}: no interval tier is named {lacking[0][:60]!r}. Choose from {names}.")
    chosen = [tier for tier in labelled if tier.name in wanted] if wanted else _with_text(name, labelled)
    if not chosen:
        raise Error(f"{name}: no tier seems to hold a transcript. Name one of {names} with {option('tier')}.")
    speakers = [_WORDS.sub("", tier.name).strip() for tier in chosen]
    if len(set(filter(None, speakers))) < len(speakers):
        speakers = [f"{tier.name} {number}".strip() for number, tier in enumerate(chosen, 1)]
    return Speakers([Tier(speaker, tier.intervals) for speaker, tier in zip(speakers, chosen, strict=True)])


def _with_text(name: str, tiers: Sequence[Tier]) -> list[Tier]:
    texts = [tier for tier in tiers if not (_NOTES.search(tier.name) or _has_phones(tier))]
    utterances = [tier for tier in texts if not _WORDS.search(tier.name)]
    chosen = [tier for tier in texts if not any(_has_words_of(tier, other) for other in utterances)]
    for one, other in combinations(chosen, 2):
        if _shared_seconds(one, other) > _MOST_SHARED * min(_seconds(one), _seconds(other)):
            raise Error(
                f"{name}: the tiers {one.name[:60]!r} and {other.name[:60]!r} cover the same time, so they may be two "
                f"speakers or two layers of one. Name each that holds a transcript with {option('tier')}."
            )
    if chosen and len(chosen) < len(tiers):
        log.info(
            f"{name}: the text is that of {examples(tier.name for tier in chosen)}. {option('tier')} chooses others.",
            extra={"kind": "TextGrids with tiers that were passed over"},
        )
    return chosen


def _has_phones(tier: Tier) -> bool:
    """A speaker too may be called phone."""
    return bool(_PHONES.search(tier.name)) and _word_count(tier) < 1.5 * len(tier.intervals)


def _has_words_of(tier: Tier, utterances: Tier) -> bool:
    """Whether it is an earlier alignment of them."""
    return (
        bool(_WORDS.search(tier.name))
        and _shared_seconds(tier, utterances) > _MOST_SHARED * _seconds(tier)
        and _word_count(utterances) >= _MOST_SHARED * _word_count(tier)
    )


def _word_count(tier: Tier) -> int:
    return sum(len(interval.word.split()) for interval in tier.intervals)


def _seconds(tier: Tier) -> float:
    return sum(interval.end - interval.start for interval in tier.intervals)


def _shared_seconds(one: Tier, other: Tier) -> float:
    own, others = (np.array([(interval.start, interval.end) for interval in tier.intervals]) for tier in (one, other))
    # How much time the other tier has labelled by each of its edges
    labelled = np.cumsum(np.diff(others, prepend=others[:, :1]))
    return float(np.diff(np.interp(own, others.ravel(), labelled)).sum())
