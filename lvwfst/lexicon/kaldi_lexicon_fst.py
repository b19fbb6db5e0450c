"""Reads the pronunciations and their costs back out of Kaldi's L.fst or L_disambig.fst.

A lang folder has its pronunciation and silence probabilities nowhere else. prepare_lang.sh builds L around a few
states between words, with a path from one to another for each pronunciation:

    start -ε-> plain, and start -SIL-> paused
    plain or paused -word's phones-> • -ε-> plain, and • -SIL-> paused

Without silence probabilities `paused` is `plain` itself, and a word's last phone may lead to a state before the SIL.
Without optional silence there is only the start.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, NoReturn

import numpy as np

from lvwfst.base.indexing import distinct_numbers, ranges
from lvwfst.base.problems import Error, option
from lvwfst.formats.fst.arrays import EPSILON, Fst
from lvwfst.lexicon.reading import EVEN_ODDS, LexiconFile, OptionalSilence

MAX_PATH_ARCS = 1010
# Kaldi's layouts have up to four paths for a pronunciation.
_MOST_PATHS_PER_WORD_ARC = 8
# What float32 leaves of sums that should cancel
_NOISE = 2e-5


@dataclass(frozen=True)
class _Between:
    """The states between words."""

    plain: int  # Words start here after no silence,
    paused: int  # and here after silence.
    silence: int  # The optional phone, or 0
    start_costs: tuple[float, float]  # To those two states
    # For each state between words, the cost of going on from it to each of the two
    onward: dict[int, tuple[float, float]]


class _WordPaths(NamedTuple):
    """The paths from one state between words to another. Each field has an entry for each, except the last."""

    origins: np.ndarray
    words: np.ndarray
    costs: np.ndarray
    targets: np.ndarray
    lengths: np.ndarray
    phones: np.ndarray  # Of all, end to end


class _Pronunciations(NamedTuple):
    words: np.ndarray
    costs: np.ndarray  # [pronunciations, without or with silence before, likewise after]
    lengths: np.ndarray
    phones: np.ndarray  # Of all, end to end


def _unsupported(name: str, why: str) -> NoReturn:
    raise Error(
        f"{name}: {why}, unlike the lexicons of prepare_lang.sh. Give its dict folder as {option('lexicon')}, "
        "or build the graph with Kaldi and use `lvwfst import`."
    )


def _wordless_paths(name: str, fst: Fst, origin: int) -> Iterator[tuple[int, int, float]]:
    """The end, phone and cost of each path from `origin` that writes no word."""
    pending = [(origin, EPSILON, 0.0)]
    for state, phone, cost in pending:
        yield state, phone, cost
        arcs = fst.arcs[fst.offsets[state] : fst.offsets[state + 1]]
        for ilabel, _, weight, target in arcs[(arcs["olabel"] == EPSILON) & (arcs["weight"] < np.inf)].tolist():
            if (phone and ilabel) or len(pending) > 10:
                _unsupported(name, "it has more than one optional silence between words")
            pending.append((target, phone or ilabel, cost + weight))


def _between_words(name: str, fst: Fst) -> _Between:
    starts_words = np.bincount(fst.sources()[fst.arcs["olabel"] != EPSILON], minlength=fst.num_states) > 0

    def ways_on(origin: int) -> list[list[tuple[int, int, float]]]:
        """The ways to where words start: those without silence, and those with it."""
        ways = [way for way in _wordless_paths(name, fst, origin) if starts_words[way[0]]]
        return [[way for way in ways if bool(way[1]) == pauses] for pauses in (False, True)]

    def costs_from(origin: int) -> tuple[float, float]:
        plain, paused = (min((cost for *_, cost in ways), default=np.inf) for ways in ways_on(origin))
        return plain, paused

    plain, paused = ways_on(fst.start)
    if len(plain) != 1 or len(paused) > 1:
        _unsupported(name, "its words do not start from one place")
    onward = {state: costs_from(state) for state, *_ in _wordless_paths(name, fst, fst.start)}
    return _Between(plain[0][0], *(paused or plain)[0][:2], costs_from(fst.start), onward)


def _word_paths(name: str, fst: Fst, is_between: np.ndarray) -> Iterator[_WordPaths]:
    """All paths are walked together, an arc at a time, and yielded as they end. `read` is [paths, arcs so far]."""
    sources = fst.sources()
    firsts = np.flatnonzero((fst.arcs["olabel"] != EPSILON) & (fst.arcs["weight"] < np.inf))
    if not is_between[sources[firsts]].all():
        _unsupported(name, "it writes a word after that word's first phone")
    arcs, read = fst.arcs[firsts], fst.arcs["ilabel"][firsts, None]
    costs, ends, room = arcs["weight"].astype(float), arcs["next"], _MOST_PATHS_PER_WORD_ARC * len(firsts)
    while len(firsts):
        done = is_between[ends]
        room -= int(done.sum())
        starts, phones = firsts[done], read[done]
        lengths = np.count_nonzero(phones, axis=1)
        words = fst.arcs["olabel"][starts]
        yield _WordPaths(sources[starts], words, costs[done], ends[done], lengths, phones[phones > 0])
        counts = np.where(done, 0, fst.offsets[ends + 1].astype(np.int64) - fst.offsets[ends])
        if counts.sum() > room or read.shape[1] > MAX_PATH_ARCS:
            _unsupported(name, "a word has endless pronunciations, as a phone LM gives the unknown word")
        following, paths = ranges(fst.offsets[ends].astype(np.int64), counts)
        arcs = fst.arcs[following]
        firsts, costs, ends = firsts[paths], costs[paths] + arcs["weight"], arcs["next"]
        read = np.column_stack([read[paths], arcs["ilabel"]])


def _spelling_keys(words: np.ndarray, phones: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """For each word with its phones, a sum of random 64-bit multiples, which is equal for equal ones."""
    factors = np.random.default_rng(0).integers(0, 2**64, MAX_PATH_ARCS + 3, np.uint64)
    places = ranges(np.zeros_like(lengths), lengths)[0]
    sums = np.r_[np.zeros(1, np.uint64), np.cumsum(phones.astype(np.uint64) * factors[places])]
    ends = np.cumsum(lengths)
    return np.asarray(sums[ends] - sums[ends - lengths] + words.astype(np.uint64) * factors[-1])


def _pronunciations(name: str, fst: Fst, between: _Between) -> _Pronunciations:
    onward = np.full((fst.num_states, 2), np.nan, np.float32)
    onward[list(between.onward)] = list(between.onward.values())
    batches = list(_word_paths(name, fst, ~np.isnan(onward[:, 0])))
    if not batches:
        raise Error(f"{name}: it writes no word. Run prepare_lang.sh again.")
    paths = _WordPaths(*map(np.concatenate, zip(*batches, strict=True)))
    starts = np.cumsum(paths.lengths) - paths.lengths
    after = onward[paths.targets]
    has_two_places = between.paused != between.plain
    # Such a path has read its silence already.
    pauses = has_two_places & (paths.targets == between.paused)
    lengths, after[pauses] = paths.lengths - pauses, (np.inf, 0)
    if lengths.min() < 1:
        raise Error(f"{name}: its word {paths.words[lengths.argmin()]} has no phones. Remove it from the lexicon.")
    if (paths.phones[(starts + lengths)[pauses]] != between.silence).any():
        _unsupported(name, "a word leads to the state after silence without any")
    keys = _spelling_keys(paths.words, paths.phones[ranges(starts, lengths)[0]], lengths)
    _, examples, rows = np.unique(keys, return_index=True, return_inverse=True)
    costs = np.full((len(examples), 2, 2), np.inf)
    np.minimum.at(costs, (rows, (paths.origins != between.plain).astype(int)), paths.costs[:, None] + after)
    order = np.lexsort((examples, paths.words[examples]))
    costs, examples = costs[order][:, [0, int(has_two_places)]], examples[order]
    phones = paths.phones[ranges(starts[examples], lengths[examples])[0]]
    return _Pronunciations(paths.words[examples], costs, lengths[examples], phones)


def lexicon_of_fst(name: str, fst: Fst, phones: Sequence[str], words: Sequence[str]) -> LexiconFile:
    """`fst` has been checked against the two tables."""
    is_phone = np.array([not one.startswith("#") for one in phones])
    is_word = np.array([one != "#0" for one in words])
    # The loops that pass G's back-off symbol through are no part of any pronunciation.
    fst = fst.with_arcs(
        ilabel=fst.arcs["ilabel"] * is_phone[fst.arcs["ilabel"]],
        weight=np.where(is_word[fst.arcs["olabel"]], fst.arcs["weight"], np.inf),
    )
    between = _between_words(name, fst)
    found = _pronunciations(name, fst, between)
    costs, end_costs = found.costs, fst.finals[[between.plain, between.paused]]
    if not between.silence:
        costs[:, :, 1] = costs[:, :, 0]
    if not np.isfinite(np.r_[costs.ravel(), end_costs]).all():
        _unsupported(name, "silence is not optional around every word")
    start_costs = between.start_costs if between.silence else between.start_costs[:1] * 2
    usual = start_costs if between.paused == between.plain else EVEN_ODDS[1]
    edges = np.array([start_costs, usual, end_costs], np.float32)
    silence = OptionalSilence(name, phones[between.silence] if between.silence else "", edges)
    return _with_costs_apart(name, found, silence, phones, words)


def _with_costs_apart(
    name: str, found: _Pronunciations, silence: OptionalSilence, phones: Sequence[str], words: Sequence[str]
) -> LexiconFile:
    """Only sums over whole paths are known, so each word's likeliest pronunciation is given the probability 1."""
    labels, costs, plain = found.words, found.costs, found.costs[:, 0, 0]
    least = np.full(len(words), np.inf)
    np.minimum.at(least, labels, plain)
    usual = silence.costs[OptionalSilence.BETWEEN, 0]
    before, after = costs[:, :, 0] - (plain - least[labels] + usual)[:, None], costs[:, 0] - (plain - usual)[:, None]
    own, beyond = plain - least[labels], silence.beyond_usual(np.column_stack([before, after]))
    own[own < _NOISE], beyond[np.abs(beyond) < _NOISE] = 0, 0
    used, own_phones = distinct_numbers(found.phones)
    return LexiconFile(
        name,
        words=[words[label] for label in labels.tolist()],
        lines=np.zeros(len(labels), int),
        costs=own.astype(np.float32),
        offsets=np.r_[0, np.cumsum(found.lengths)],
        phones=own_phones,
        phone_names=[phones[phone] for phone in used.tolist()],
        silence=silence,
        silence_costs=beyond if beyond.any() else None,
    )
