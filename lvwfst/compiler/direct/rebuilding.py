"""Compiles more from the lexicon and language that a graph stores."""

import numpy as np

from lvwfst.base.cores import available_cores
from lvwfst.compiler.direct import recipe as direct
from lvwfst.compiler.language import GrammarLanguage, NgramLanguage
from lvwfst.compiler.recipe import Recipe
from lvwfst.compiler.sources import Sources, Spellings
from lvwfst.compiler.stages import StageLog
from lvwfst.formats.fst.arrays import Fst
from lvwfst.graph.data import GraphData
from lvwfst.graph.parts import ChainedNetwork, Network
from lvwfst.lm.grammar import Grammar


def stored_grammar(graph: GraphData) -> Fst:
    """G, without any path for unknown words."""
    vocabulary = graph.vocabulary
    usable = np.bincount(graph.lexicon.words - 1, minlength=len(vocabulary)) > 0
    if graph.has("lm"):
        return NgramLanguage(graph.name, graph.lm, labels_backoffs=graph.checks_backoff).fst(usable)
    grammar = Grammar(vocabulary, graph.grammar.fst(), graph.grammar.rule_starts, graph.name)
    return GrammarLanguage(graph.name, grammar).fst(usable)


def plain_phone_network(graph: GraphData) -> ChainedNetwork:
    """What context="runtime" would have stored."""
    grammar, spellings = stored_grammar(graph), Spellings.of(graph.lexicon, graph.units, 1 + len(graph.vocabulary))
    recipe = Recipe(context="runtime", threads=available_cores())
    network = Network.of(
        direct.build(Sources(graph.units, spellings, grammar, grammar.num_states), recipe, StageLog())[0]
    )
    assert isinstance(network, ChainedNetwork)
    return network
