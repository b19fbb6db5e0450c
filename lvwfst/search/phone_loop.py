"""A search over a loop of all phones or tokens. Its cost is what the speech costs when anything may be said."""

from dataclasses import replace
from functools import partial

import numpy as np

from lvwfst.acoustic.hmm.units import ALONE, BEGINS, BETWEEN, ENDS, INSIDE, Units
from lvwfst.compiler.direct import recipe as direct
from lvwfst.compiler.recipe import Recipe
from lvwfst.compiler.sources import Sources, Spellings
from lvwfst.compiler.stages import StageLog
from lvwfst.formats.fst.arrays import EPSILON, Fst, FstParts
from lvwfst.graph._algorithms import lay_out
from lvwfst.graph.data import GraphData
from lvwfst.graph.parts import LAYOUTS, Network
from lvwfst.search.frame.next_phones import with_next_phones
from lvwfst.search.frame.tables import search_tables
from lvwfst.search.label.driver import network_search_maker
from lvwfst.search.options import Options
from lvwfst.search.searches import resolve_options
from lvwfst.search.spec import SearchMaker
from lvwfst.search.static.driver import network_search

# The output label of each phone, which pays the penalty
_PHONE = 1
# An infinite penalty would leave the loop no path.
_MOST_PENALTY = 1e6


def _loop(labels: np.ndarray, output: int) -> Fst:
    parts = FstParts(1)
    parts.add(0, labels, output, 0, 0)
    parts.finals[0] = 0
    return parts.build()


def _phones_in_context(units: Units) -> Fst:
    """Each phone is a word, with the model's triphones across them. Plain phones tell speech from noise much worse."""
    phones = np.setdiff1d(np.arange(len(units.names)), [units.silence, *units.filler_phones])
    spellings = Spellings.empty().with_single_symbols(units.symbols(ALONE, phones))
    grammar = _loop(1 + np.arange(len(phones)), _PHONE)
    return direct.build(Sources(units, spellings, grammar, grammar.num_states), Recipe(jobs=1), StageLog())[0]


def _free_tokens(units: Units) -> Fst:
    """Each token is a word or a pause, and the best path is the greedy result."""
    tokens = np.setdiff1d(np.arange(len(units.names)), [units.hmms.blank, *units.filler_phones])
    symbols = np.r_[units.symbols(ALONE, tokens), units.symbols(BETWEEN, units.filler_phones)]
    return lay_out(_loop(units.plain_labels()[symbols], EPSILON), LAYOUTS.index("breadth-first"))


def _any_words(units: Units) -> Fst:
    """Any letters, with the edges of a word marked at each space."""
    letters = np.setdiff1d(np.arange(len(units.names)), [units.hmms.blank, *units.filler_phones])
    before, inside, after = range(3)
    parts = FstParts(3)
    for source, place, phones, target in (
        (before, BEGINS, letters, inside),
        (before, ALONE, letters, after),
        (before, BETWEEN, units.filler_phones, before),
        (inside, INSIDE, letters, inside),
        (inside, ENDS, letters, after),
        (after, BETWEEN, units.filler_phones, before),
    ):
        parts.add(source, units.plain_labels()[units.symbols(place, phones)], EPSILON, 0, target)
    parts.finals[[before, after]] = 0
    return lay_out(parts.build(), LAYOUTS.index("breadth-first"))


def _greedy_maker(graph: GraphData, options: Options) -> SearchMaker:
    """Where a model writes text, its best token at each step is the best path."""
    scale = options.acoustic_scale
    own = Options(acoustic_scale=scale, blank_penalty=options.blank_penalty, beam=scale, max_active=1)
    # As for any graph with no vocabulary, each token of a script without spaces is then a word.
    tables = replace(search_tables(graph, graph.units.hmms, own), label_costs=np.zeros(2, np.float32), last_word=1)
    return network_search_maker(graph, Network.of(_any_words(graph.units)), tables, own)


def phone_loop_maker(graph: GraphData, options: Options) -> SearchMaker:
    """The loop has beams of its own, so that the user's do not move the point at which speech is rejected."""
    if graph.is_folded:
        return _greedy_maker(graph, options)
    units = graph.units
    network = graph.search_spaces.get(__name__)
    if network is None:
        fst = _free_tokens(units) if units.hmms.has_blank else _phones_in_context(units)
        network = graph.search_spaces[__name__] = Network.of(fst)
    # Both searches must have come equally far, and skipped the same sure blanks, for their costs to be compared.
    names = ("acoustic_scale", "blank_penalty", "phone_lookahead", "blank_beam", "simd")
    shared = {name: getattr(options, name) for name in names}
    own = resolve_options(graph, {"preset": "fast", "min_active": 0, **shared})
    tables = with_next_phones(search_tables(graph, units.hmms, own), units, own)
    label_costs = np.array([0, min(options.unknown_penalty, _MOST_PENALTY)], np.float32)
    return partial(network_search, network, replace(tables, label_costs=label_costs, last_word=_PHONE), own)
