"""Compiles more from the lexicon and language that a graph stores."""

import numpy as np

from lvwfst.compiler.direct import recipe as direct
from lvwfst.compiler.language import GrammarLanguage, NgramLanguage
from lvwfst.compiler.recipe import Recipe
from lvwfst.compiler.sources import Sources, Spellings
from lvwfst.compiler.stages import StageLog
from lvwfst.formats.fst.arrays import Fst
from lvwfst.graph.data import GraphData
from lvwfst.graph.parts import ChainedNetwork, Network
from lvwfst.lm.grammar import Grammar
from lvwfst.lm.model import NgramModel


def stored_grammar(graph: GraphData) -> Fst:
    """G, without any path for unknown words."""
    usable = np.bincount(graph.lexicon.words - 1, minlength=len(graph.vocabulary)) > 0
    model = graph.language.model
    if isinstance(model, NgramModel):
        return NgramLanguage(graph.name, model, labels_backoffs=bool(graph.language.backoff_labels)).fst(usable)
    grammar = Grammar(graph.vocabulary, model.fst(), model.rule_starts, graph.name)
    return GrammarLanguage(graph.name, grammar).fst(usable)


def plain_phone_network(graph: GraphData) -> ChainedNetwork:
    """What context="runtime" would have stored."""
    grammar = stored_grammar(graph)
    spellings = Spellings.of(graph.lexicon, graph.units, 1 + len(graph.vocabulary))
    sources = Sources(graph.units, spellings, grammar, grammar.num_states)
    fst, _ = direct.build(sources, Recipe(context="runtime"), StageLog())
    network = Network.of(fst)
    assert isinstance(network, ChainedNetwork)
    return network
