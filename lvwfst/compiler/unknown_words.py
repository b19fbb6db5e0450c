"""The path for words outside the vocabulary: any string of tokens, weighted by a small spelling model."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from lvwfst.acoustic.hmm.units import ALONE, BEGINS, ENDS, INSIDE, Units
from lvwfst.base.writing import piece_name
from lvwfst.compiler.sources import Sources
from lvwfst.formats.fst.arrays import EPSILON, Fst, FstParts, on_grid
from lvwfst.graph.parts import SPELLED, LexiconArrays, Words
from lvwfst.lm.model import SENTENCE_END, SENTENCE_START, UNKNOWN
from lvwfst.lm.ngram_graph import ngram_fst
from lvwfst.lm.train import estimate
from lvwfst.text.casing import vocabulary_case
from lvwfst.tokens.schemes.folded import FoldedBytes
from lvwfst.tokens.word_edges import WordEdges

# The model is trained on the vocabulary, each word once, as rare words look more like other words than common ones do.
CHARACTER_ORDER, PIECE_ORDER = 5, 2
MOST_CHARACTERS = 100  # A larger set of a model's tokens is taken for word pieces.


def _token_model(units: Units, lexicon: LexiconArrays, usable: np.ndarray, order: int) -> Fst:
    size = len(units.names)
    word_edges = np.repeat(lexicon.offsets, 2)[1:-1]  # Each word's start and end
    framed = np.insert(lexicon.phones, word_edges, [size, size + 1] * len(lexicon.words))
    model = estimate([*map(str, range(size)), SENTENCE_START, SENTENCE_END], framed, order)
    return ngram_fst(model, np.r_[usable, False, False])


def _first_tokens(model: Fst, size: int) -> tuple[np.ndarray, np.ndarray]:
    """The cost and next state of every token at the start, with back-off applied."""
    costs = np.full(size, np.inf)
    nexts = np.zeros(size, np.int32)
    state = model.start
    paid = 0.0
    while True:
        arcs = model.arcs[model.offsets[state] : model.offsets[state + 1]]
        new = arcs[(arcs["ilabel"] > 0) & (costs[arcs["ilabel"] - 1] == np.inf)]
        costs[new["ilabel"] - 1] = paid + new["weight"]
        nexts[new["ilabel"] - 1] = new["next"]
        backoffs = arcs[arcs["ilabel"] == EPSILON]
        if not len(backoffs):
            return costs, nexts
        state = backoffs["next"][0]
        paid += backoffs["weight"][0]


def _any_tokens(usable: np.ndarray) -> Fst:
    """A model in which all strings of tokens are free."""
    parts = FstParts(1)
    parts.add(0, 1 + np.flatnonzero(usable), EPSILON, 0, 0)
    parts.finals[0] = 0
    return parts.build()


def _piece_names(edges: WordEdges, vocabulary: Sequence[str]) -> list[str]:
    """What each token adds to a word, in the vocabulary's letter case."""
    in_case = vocabulary_case(vocabulary)
    return [piece_name(in_case(text.strip().decode(errors="surrogateescape"))) for text in edges.scheme.texts]


def spelling_fst(
    units: Units, edges: WordEdges, lexicon: LexiconArrays, vocabulary: Sequence[str], silent: bool
) -> tuple[Fst, Words]:
    """A transducer from symbols to the pieces of one word, and the word table that names those pieces.

    State 0 starts the word and state 1 is after it. A silent one outputs nothing and knows only token frequencies.
    """
    size = len(units.names)
    texts = _piece_names(edges, vocabulary)
    may_begin, may_follow, may_continue, may_end = edges.may_begin, edges.may_follow, edges.may_continue, edges.may_end
    if vocabulary:
        are_letters = size <= MOST_CHARACTERS or isinstance(edges.scheme, FoldedBytes)
        order = 1 if silent else CHARACTER_ORDER if are_letters else PIECE_ORDER
        # A grammar may have nothing but slots and the wildcard.
        model = _token_model(units, lexicon, edges.writes, order) if len(lexicon.words) else _any_tokens(edges.writes)
    else:
        # The greedy result passes over a special token inside a word, and shows the unknown one.
        is_silent, is_unknown = (np.isin(range(size), one) for one in (edges.scheme.silent, edges.scheme.unknowns))
        texts = [UNKNOWN if shows else text for text, shows in zip(texts, is_unknown, strict=True)]
        may_follow, may_continue = (mask | is_silent | is_unknown for mask in (may_follow, may_continue))
        may_begin, may_end = may_begin | is_unknown, may_end | is_unknown
        model = _any_tokens(may_begin | may_follow)
    unknown = 1 + len(vocabulary)
    pieces = {"": 0}
    for text in () if silent else np.array(texts, object)[may_begin | may_follow]:
        pieces.setdefault(text, unknown + len(pieces))
    outputs = np.array([pieces.get(text, 0) for text in texts])

    parts = FstParts(2 + model.num_states)
    parts.finals[1] = 0

    def add(origins: np.ndarray | int, place: int, tokens: np.ndarray, costs: np.ndarray, nexts: np.ndarray) -> None:
        may_leave, last_costs = (may_end, model.finals[nexts]) if place & ENDS else (may_continue, 0)
        weights = on_grid(np.where(may_leave[tokens], costs + last_costs, np.inf))
        parts.add(origins, units.symbols(place, tokens), outputs[tokens], weights, 1 if place & ENDS else 2 + nexts)

    first = np.flatnonzero(may_begin)
    first_costs, first_nexts = _first_tokens(model, size)
    for place in (BEGINS, ALONE):
        add(0, place, first, first_costs[first], first_nexts[first])
    origins = 2 + model.sources()
    arcs = model.arcs
    reading = (arcs["ilabel"] > 0) & may_follow[arcs["ilabel"] - 1]
    backoffs = arcs["ilabel"] == EPSILON
    for place in (INSIDE, ENDS):
        add(origins[reading], place, arcs["ilabel"][reading] - 1, arcs["weight"][reading], arcs["next"][reading])
    parts.add(origins[backoffs], EPSILON, EPSILON, on_grid(arcs["weight"][backoffs]), 2 + arcs["next"][backoffs])
    return parts.build(), Words(["<eps>", *vocabulary, *(SPELLED + text for text in pieces)], unknown)


def _extended(fst: Fst, new_states: int) -> FstParts:
    """A copy to which arcs can be added."""
    parts = FstParts(fst.num_states + new_states)
    parts.finals[: fst.num_states] = fst.finals
    parts.add(fst.sources(), *(fst.arcs[field] for field in ("ilabel", "olabel", "weight", "next")))
    return parts


class Detour(NamedTuple):
    """A way through one unknown word, from some states of G to another."""

    origins: ArrayLike
    costs: ArrayLike
    target: int


def with_spelling(sources: Sources, spelling: Fst, unknown: int, detours: Sequence[Detour]) -> Sources:
    """Lets G spell out a word on each detour. The copies' first states come before all that lie inside a word."""
    grammar = sources.grammar
    inner = spelling.num_states - 2
    first_inside = grammar.num_states + len(detours)
    parts = _extended(grammar, len(detours) * (1 + inner))
    arcs = spelling.arcs
    labels = np.where(arcs["ilabel"] > 0, sources.spellings.num_labels - 1 + arcs["ilabel"], EPSILON)
    for copy, (origins, costs, target) in enumerate(detours):
        states = np.r_[grammar.num_states + copy, target, first_inside + copy * inner + np.arange(inner)]
        parts.add(origins, EPSILON, unknown, costs, grammar.num_states + copy)
        parts.add(states[spelling.sources()], labels, arcs["olabel"], arcs["weight"], states[arcs["next"]])
    spellings = sources.spellings.with_single_symbols(np.arange(1, 4 * len(sources.units.names) + 1, dtype=np.int32))
    return replace(sources, spellings=spellings, grammar=parts.build(grammar.start), first_inside=first_inside)


def _with_wildcard_loops(grammar: Fst, wildcard: int) -> tuple[Fst, list[Detour]]:
    """Gives each state that the wildcard leads to a state before it, where unknown words can go round."""
    is_wild = grammar.arcs["ilabel"] == wildcard
    size = grammar.num_states
    origins = grammar.sources()[is_wild]
    arcs = grammar.arcs[is_wild]
    targets = np.unique(arcs["next"])
    parts = _extended(grammar.with_arcs(weight=np.where(is_wild, np.inf, grammar.arcs["weight"])), len(targets))
    parts.finals[size:] = grammar.finals[targets]
    parts.add(size + np.arange(len(targets)), EPSILON, EPSILON, 0, targets)
    detours = []
    for loop, target in enumerate(targets.tolist(), size):
        leads_there = arcs["next"] == target
        detours.append(Detour(np.r_[origins[leads_there], loop], np.r_[arcs["weight"][leads_there], 0], loop))
    return parts.build(grammar.start), detours


def with_wildcard(
    sources: Sources, edges: WordEdges, lexicon: LexiconArrays, vocabulary: Sequence[str], wildcard: int
) -> tuple[Sources, Words]:
    """Takes any speech for the label `wildcard`, as a run of unknown words.

    Where words need no separator, each of them is a single phone, so that the penalty grows with their length.
    """
    units = sources.units
    unknown = 1 + len(vocabulary)
    grammar, detours = _with_wildcard_loops(sources.grammar, wildcard)
    if units.needs_separator or edges.unmarked_starts:
        spelling, words = spelling_fst(units, edges, lexicon, vocabulary, silent=True)
        return with_spelling(replace(sources, grammar=grammar), spelling, unknown, detours), words
    phones = np.setdiff1d(np.arange(len(units.names)), [units.silence, *units.filler_phones])
    parts = _extended(grammar, 0)
    labels = sources.spellings.num_labels + np.arange(len(phones))
    for origins, costs, target in detours:
        parts.add(np.reshape(origins, (-1, 1)), labels, unknown, np.reshape(costs, (-1, 1)), target)
    spellings = sources.spellings.with_single_symbols(units.symbols(ALONE, phones))
    garbled = Sources(units, spellings, parts.build(grammar.start), grammar.num_states)
    return garbled, Words(["<eps>", *vocabulary, SPELLED], unknown)
