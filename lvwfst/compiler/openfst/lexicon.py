"""G and L as arrays, with the auxiliary symbols that let their composition be determinized.

On each tape the auxiliary symbols follow the ordinary ones. Every transducer passes those of the one below through.
"""

from itertools import pairwise

import numpy as np

from lvwfst.acoustic.hmm.units import BEGINS, ENDS
from lvwfst.base.indexing import ranks_among_equals
from lvwfst.compiler.sources import Sources, Spellings
from lvwfst.formats.fst.arrays import EPSILON, Fst, FstParts
from lvwfst.lexicon.reading import OptionalSilence

# L's states: between words; between the single tokens of a word that G spells out; after #end; and before a separator
# or a silence that must come
_BETWEEN, _INSIDE, _ENDED, _BEFORE_FILLER, _FIRST_PATH_STATE = range(5)


def with_detours(grammar: Fst) -> Fst:
    """Where a word leaves a state twice, its second arc moves to a new state, which an epsilon arc leads to.

    Once epsilons have symbols of their own, such a G is deterministic, however ambiguous it was.
    """
    origins = grammar.sources()
    arcs = grammar.arcs
    ranks = ranks_among_equals(origins.astype(np.int64) << 32 | arcs["ilabel"])
    repeated = np.flatnonzero((ranks > 0) & (arcs["ilabel"] != EPSILON))
    detours = grammar.num_states + np.arange(len(repeated))
    new_origins = origins.copy()
    new_origins[repeated] = detours
    parts = FstParts(grammar.num_states + len(repeated))
    parts.finals[: grammar.num_states] = grammar.finals
    parts.add(new_origins, arcs["ilabel"], arcs["olabel"], arcs["weight"], arcs["next"])
    parts.add(origins[repeated], EPSILON, EPSILON, 0, detours)
    return parts.build(grammar.start)


def grammar_fst(sources: Sources) -> tuple[Fst, int]:
    """G with #0, #1, ... as the input of each state's epsilon arcs, and how many of those symbols it has."""
    grammar = sources.grammar
    epsilons = np.flatnonzero(grammar.arcs["ilabel"] == EPSILON)
    numbers = ranks_among_equals(grammar.sources()[epsilons])
    labels = grammar.arcs["ilabel"].copy()
    labels[epsilons] = sources.spellings.num_labels + numbers
    return grammar.with_arcs(ilabel=labels), int(numbers.max(initial=-1)) + 1


def _homophone_numbers(spellings: Spellings) -> np.ndarray:
    """0, 1, ... among equal spellings, and −1 for one that is alone."""
    data = spellings.symbols.tobytes()
    ends = (4 * spellings.offsets).tolist()
    ids: dict[bytes, int] = {}
    kinds = np.array([ids.setdefault(data[start:end], len(ids)) for start, end in pairwise(ends)])
    return np.where(np.bincount(kinds)[kinds] > 1, ranks_among_equals(kinds), -1)


def _with_optional_silence(
    sources: Sources, arcs: list[np.ndarray], first_arcs: np.ndarray, last_arcs: np.ndarray, backoff_symbols: np.ndarray
) -> Fst:
    """Kaldi's L. A word's last arc has a twin that leads to a silence, and its first arc one that follows a silence."""
    origins, symbols, words, costs, nexts = arcs
    spellings = sources.spellings
    silence, silence_cost = sources.fillers()
    edge_costs = sources.silence_costs()
    assert edge_costs is not None
    start_costs, end_costs = edge_costs[[OptionalSilence.START, OptionalSilence.END]]
    start = _FIRST_PATH_STATE + len(origins)
    paused = start + 1 if spellings.pause_costs is not None or end_costs[0] != end_costs[1] else _BETWEEN
    # By arc: what silence before it and after it adds, or infinity where there can be none
    before, after = np.full((2, len(origins)), np.inf, np.float32)
    pause_costs = np.zeros((len(first_arcs), 2)) if spellings.pause_costs is None else spellings.pause_costs
    before[first_arcs] = pause_costs[:, 0]
    after[last_arcs] = pause_costs[:, 1] + silence_cost.min(initial=np.inf)

    parts = FstParts(start + 2)
    parts.add(origins, symbols, words, costs, nexts)
    parts.add(origins, symbols, words, costs + after, _BEFORE_FILLER)
    if paused != _BETWEEN:
        parts.add(paused, symbols, words, costs + before, nexts)
        parts.add(paused, symbols, words, costs + before + after, _BEFORE_FILLER)
    parts.add(_BEFORE_FILLER, silence, EPSILON, 0, paused)
    parts.add([start], EPSILON, EPSILON, start_costs[0], _BETWEEN)
    parts.add(start, silence, EPSILON, start_costs[1], paused)
    for state, end_cost in dict(zip((_BETWEEN, paused), end_costs, strict=True)).items():
        parts.add([state], sources.units.num_symbols + 1, EPSILON, end_cost, _ENDED)
        parts.add(state, backoff_symbols, spellings.num_labels + np.arange(len(backoff_symbols)), 0, state)
    parts.finals[_ENDED] = 0
    return parts.build(start)


def lexicon_fst(sources: Sources, num_backoffs: int) -> tuple[Fst, int]:
    """L, and its number of auxiliary symbols: #end for the end of the utterance, then G's, then the homophones'.

    Each spelling is a path that outputs its word on the first arc. Symbols carry their place in the word, so prefixes
    and fillers need no auxiliary symbol. Determinizing moves a homophone's label to its symbol, which must not lie
    past the word's last HMM. So it follows the last phone where C delays the HMMs, and precedes it elsewhere.
    """
    units, spellings = sources.units, sources.spellings
    after_word = _BEFORE_FILLER if units.needs_separator else _BETWEEN
    end_symbol = units.num_symbols + 1
    backoff_symbols = end_symbol + 1 + np.arange(num_backoffs)

    homophones = _homophone_numbers(spellings)
    is_homophone = homophones >= 0
    marks = end_symbol + 1 + num_backoffs + homophones[is_homophone]
    mark_places = spellings.offsets[1:][is_homophone] - (not units.has_context)
    symbols = np.insert(spellings.symbols, mark_places, marks)  # One for each arc
    offsets = spellings.offsets + np.r_[0, np.cumsum(is_homophone)]
    first_arcs, last_arcs = offsets[:-1], offsets[1:] - 1

    places = units.places(spellings.symbols)
    origins = _FIRST_PATH_STATE + np.arange(len(symbols))
    nexts = origins + 1
    words = np.zeros_like(symbols)
    costs = np.zeros(len(symbols), np.float32)
    origins[first_arcs] = np.where(places[spellings.offsets[:-1]] & BEGINS, _BETWEEN, _INSIDE)
    nexts[last_arcs] = np.where(places[spellings.offsets[1:] - 1] & ENDS, after_word, _INSIDE)
    words[first_arcs] = np.repeat(np.arange(spellings.num_labels), np.diff(spellings.firsts))
    costs[first_arcs] = spellings.costs
    num_auxiliary = 1 + num_backoffs + int(homophones.max()) + 1
    if units.has_optional_silence:
        arcs = [origins, symbols, words, costs, nexts]
        return _with_optional_silence(sources, arcs, first_arcs, last_arcs, backoff_symbols), num_auxiliary
    parts = FstParts(_FIRST_PATH_STATE + len(symbols))
    parts.add(origins, symbols, words, costs, nexts)

    filler_symbols, filler_costs = sources.fillers()
    for state in sorted({_BETWEEN, after_word}):
        parts.add(state, filler_symbols, EPSILON, filler_costs, _BETWEEN)
        parts.add([state], end_symbol, EPSILON, 0, _ENDED)
    for state in (_BETWEEN, _INSIDE):
        parts.add(state, backoff_symbols, spellings.num_labels + np.arange(num_backoffs), 0, state)
    parts.finals[_ENDED] = 0
    return parts.build(_BETWEEN), num_auxiliary
