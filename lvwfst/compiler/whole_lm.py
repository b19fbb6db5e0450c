"""A graph of a pruned LM, with the whole LM stored beside it for the search.

csrc/search/graph/whole_lm.h has the method.
"""

from dataclasses import dataclass, replace

import numpy as np

from lvwfst.base.memory import MemoryLimit
from lvwfst.base.problems import option
from lvwfst.compiler.language import NgramLanguage
from lvwfst.formats.ngram.trie_levels import Level
from lvwfst.graph.parts import Tables, WholeLm
from lvwfst.lm.build import in_memory, model_of_levels
from lvwfst.lm.mapped import MappedModel, as_mapped
from lvwfst.lm.model import BackoffModel, NgramModel
from lvwfst.lm.prune import BYTES_TO_PRUNE, pruned
from lvwfst.lm.train import START_COST


@dataclass(frozen=True)
class PrunedLanguage(NgramLanguage):
    """`lm` is the pruned model."""

    whole: MappedModel

    def stored_in(self, tables: Tables) -> Tables:
        return replace(tables, whole_lm=WholeLm(self.whole.data))


def _static_model(model: BackoffModel, whole: MappedModel, size: int, limit: MemoryLimit, threads: int) -> NgramModel:
    num_words = len(model.vocabulary)
    if size <= num_words:
        return model_of_levels(model.vocabulary, [Level(np.arange(num_words), model.unigram_costs)])
    what = option("static_ngrams", size)
    limit.require(min(size, model.num_ngrams) * BYTES_TO_PRUNE, what, "Give a lower number")
    return pruned(whole, size, threads) if size < model.num_ngrams else in_memory(model, what, limit)


def pruned_language(language: NgramLanguage, size: int, limit: MemoryLimit, threads: int) -> PrunedLanguage:
    """Every word keeps its unigram, however small `size` is."""
    whole = as_mapped(language.lm)
    whole.verify()
    static = _static_model(language.lm, whole, size, limit, threads)
    # A word that is ruled out as a unigram still needs an arc, as an n-gram that was pruned may allow it.
    costs = static.costs.copy()
    costs[static.level(1)] = np.minimum(static.unigram_costs, START_COST)
    return PrunedLanguage(language.name, replace(static, costs=costs), whole)
