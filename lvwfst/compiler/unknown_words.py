"""The path for words outside the vocabulary: any string of tokens, weighted by a small spelling model."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lvwfst.acoustic.ctc.tokens import WORD_START, has_word_pieces
from lvwfst.acoustic.units import ALONE, BEGINS, ENDS, INSIDE, Units
from lvwfst.compiler.orthography import writing_tokens
from lvwfst.compiler.sources import Sources
from lvwfst.formats.fst import EPSILON, Fst, FstParts, on_grid
from lvwfst.graph.parts import SPELLED, LexiconArrays, Words
from lvwfst.lm.model import SENTENCE_END, SENTENCE_START
from lvwfst.lm.ngram_graph import ngram_fst
from lvwfst.lm.train import estimate

# The model is trained on the vocabulary, each word once, as rare words look more like other words than common ones do.
CHARACTER_ORDER, PIECE_ORDER, MOST_CHARACTERS = 5, 2, 100


def _token_model(units: Units, lexicon: LexiconArrays, usable: np.ndarray, order: int) -> Fst:
    size, offsets = len(units.names), lexicon.offsets
    framed = np.insert(
        lexicon.phones, np.column_stack([offsets[:-1], offsets[1:]]).ravel(), [size, size + 1] * len(lexicon.words)
    )
    model = estimate([*map(str, range(size)), SENTENCE_START, SENTENCE_END], framed, order)
    return ngram_fst(model, np.r_[usable, False, False])


def _first_tokens(model: Fst, size: int) -> tuple[np.ndarray, np.ndarray]:
    """The cost and next state of every token at the start, with back-off applied."""
    costs, nexts, state, paid = np.full(size, np.inf), np.zeros(size, np.int32), model.start, 0.0
    while True:
        arcs = model.arcs[model.offsets[state] : model.offsets[state + 1]]
        new = arcs[(arcs["ilabel"] > 0) & (costs[arcs["ilabel"] - 1] == np.inf)]
        costs[new["ilabel"] - 1], nexts[new["ilabel"] - 1] = paid + new["weight"], new["next"]
        backoffs = arcs[arcs["ilabel"] == EPSILON]
        if not len(backoffs):
            return costs, nexts
        state, paid = backoffs["next"][0], paid + backoffs["weight"][0]


def _in_case_of(vocabulary: Sequence[str], texts: list[str]) -> list[str]:
    sample = "".join(word for word in vocabulary[:2000] if word[0] not in "<[")
    return [text.lower() if sample.islower() else text.upper() if sample.isupper() else text for text in texts]


def spelling_fst(units: Units, lexicon: LexiconArrays, vocabulary: Sequence[str], silent: bool) -> tuple[Fst, Words]:
    """A transducer from symbols to the pieces of one word, and the word table that names those pieces.

    State 0 starts the word and state 1 is after it. A silent one outputs nothing and knows only token frequencies.
    """
    size = len(units.names)
    usable = np.zeros(size, bool)
    usable[list(writing_tokens(units).values())] = True
    begins = np.array([name.startswith(WORD_START) for name in units.names])
    may_begin, may_follow = (usable & begins, usable & ~begins) if has_word_pieces(units.names) else (usable, usable)
    texts = _in_case_of(vocabulary, [name.removeprefix(WORD_START) for name in units.names])
    may_end = np.array([text != "" for text in texts])
    unknown = 1 + len(vocabulary)
    pieces = {"": 0}
    for text in () if silent else np.array(texts, object)[usable]:
        pieces.setdefault(text, unknown + len(pieces))
    outputs = np.array([pieces.get(text, 0) for text in texts])
    order = 1 if silent else CHARACTER_ORDER if size <= MOST_CHARACTERS else PIECE_ORDER
    model = _token_model(units, lexicon, usable, order)

    parts = FstParts(2 + model.num_states)
    parts.finals[1] = 0

    def add(origins: np.ndarray | int, place: int, tokens: np.ndarray, costs: np.ndarray, nexts: np.ndarray) -> None:
        if place & ENDS:
            costs = np.where(may_end[tokens], costs + model.finals[nexts], np.inf)
        weights = on_grid(costs)
        parts.add(origins, units.symbols(place, tokens), outputs[tokens], weights, 1 if place & ENDS else 2 + nexts)

    first = np.flatnonzero(may_begin)
    first_costs, first_nexts = _first_tokens(model, size)
    for place in (BEGINS, ALONE):
        add(0, place, first, first_costs[first], first_nexts[first])
    origins, arcs = 2 + model.sources(), model.arcs
    reading, backoffs = (arcs["ilabel"] > 0) & may_follow[arcs["ilabel"] - 1], arcs["ilabel"] == EPSILON
    for place in (INSIDE, ENDS):
        add(origins[reading], place, arcs["ilabel"][reading] - 1, arcs["weight"][reading], arcs["next"][reading])
    parts.add(
        origins[backoffs],
        EPSILON,
        EPSILON,
        on_grid(arcs["weight"][backoffs]),
        2 + arcs["next"][backoffs],
    )
    return parts.build(), Words(["<eps>", *vocabulary, *(SPELLED + text for text in pieces)], unknown)


def _copy_arcs(fst: Fst, parts: FstParts) -> None:
    parts.add(fst.sources(), *(fst.arcs[field] for field in ("ilabel", "olabel", "weight", "next")))


def with_spelling(sources: Sources, spelling: Fst, unknown: int, origins: Sequence[int], target: int) -> Sources:
    """Lets G spell out a word on the way from each of `origins` to `target`."""
    grammar, base = sources.grammar, sources.grammar.num_states
    states = np.r_[base, target, base + 1 + np.arange(spelling.num_states - 2)]
    parts = FstParts(base + spelling.num_states - 1)
    parts.finals[:base] = grammar.finals
    _copy_arcs(grammar, parts)
    parts.add(origins, EPSILON, unknown, 0, base)
    arcs = spelling.arcs
    labels = np.where(arcs["ilabel"] > 0, sources.spellings.num_labels - 1 + arcs["ilabel"], EPSILON)
    parts.add(states[spelling.sources()], labels, arcs["olabel"], arcs["weight"], states[arcs["next"]])
    spellings = sources.spellings.with_single_symbols(np.arange(1, 4 * len(sources.units.names) + 1, dtype=np.int32))
    return replace(sources, spellings=spellings, grammar=parts.build(grammar.start), first_inside=base + 1)


def with_garbage(sources: Sources, lexicon: LexiconArrays, vocabulary: Sequence[str]) -> tuple[Sources, Words]:
    """Adds a second way through a grammar, which takes any speech as a run of unknown words.

    Where words need no separator, each of them is a single phone, so that the penalty grows with their length.
    """
    units, grammar, unknown = sources.units, sources.grammar, 1 + len(vocabulary)
    garbage = grammar.num_states
    # A start state of its own keeps a grammar that loops from leaving for the garbage halfway.
    start = garbage + 1
    parts = FstParts(start + 1)
    parts.finals[:] = np.r_[grammar.finals, 0, grammar.finals[grammar.start]]
    _copy_arcs(grammar, parts)
    parts.add([start], EPSILON, EPSILON, 0, grammar.start)
    if units.needs_separator:
        spelling, words = spelling_fst(units, lexicon, vocabulary, silent=True)
        return with_spelling(
            replace(sources, grammar=parts.build(start)), spelling, unknown, [start, garbage], garbage
        ), words
    phones = np.setdiff1d(np.arange(len(units.names)), [units.silence, *units.filler_phones])
    labels = sources.spellings.num_labels + np.arange(len(phones))
    parts.add([[start], [garbage]], labels, unknown, 0, garbage)
    spellings = sources.spellings.with_single_symbols(units.symbols(ALONE, phones))
    return Sources(units, spellings, parts.build(start), start + 1), Words(["<eps>", *vocabulary, SPELLED], unknown)
