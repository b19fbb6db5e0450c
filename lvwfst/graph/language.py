"""What a graph keeps of its language beside the network: nothing, n-grams, a whole LM, a token LM or a grammar."""

import json
from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from lvwfst.formats.fst.arrays import Fst
from lvwfst.formats.grammar.word_acceptor import GARBAGE
from lvwfst.graph import checks
from lvwfst.graph.backoff import EXACT, FIRST_BACKOFF_LABEL, ListedWords
from lvwfst.graph.packed import PackedGraph
from lvwfst.graph.parts import Tags, TokenLm, Transducer, WholeLm, Words
from lvwfst.lm.build import in_memory
from lvwfst.lm.mapped import MappedModel, open_mapped
from lvwfst.lm.model import NgramModel

if TYPE_CHECKING:
    from lvwfst.lm.grammar.tags import TaggedGrammar


class StoredLanguage:
    """As it stands, it is that of a graph which has only its network: one imported, made from an FST, or with no LM."""

    def __init__(self, packed: PackedGraph, words: Words) -> None:
        self._packed = packed
        self._words = words

    @property
    def order(self) -> int:
        """That of an n-gram LM, or 0. It reads no n-gram."""
        return 0

    @property
    def backoff_labels(self) -> range:
        """The output labels of the network's back-off arcs. It has some only if a search applies the LM as it goes."""
        return range(0)

    @property
    def why_not_expandable(self) -> str | None:
        """What a search needs in order to expand the language as it runs, if that is lacking."""
        return "needs an LM or a grammar, which a graph made from an FST or with no LM lacks"

    @property
    def model(self) -> NgramModel | Transducer:
        """What such a search expands."""
        raise NotImplementedError

    @property
    def tags(self) -> "TaggedGrammar | None":
        return None

    def lm_cost(self, sentence: Sequence[str]) -> float | None:
        """The exact cost that an n-gram LM gives, if there is one."""
        return None

    def verify(self) -> None:
        """Reads all of it."""


class StoredNgrams(StoredLanguage):
    """An LM whose n-grams the network holds too."""

    why_not_expandable: str | None = None

    @cached_property
    def order(self) -> int:
        return len(self._packed.array("lm.starts")) - 2

    @cached_property
    def num_nodes(self) -> int:
        return len(self._packed.array("lm.words"))

    @cached_property
    def listed_words(self) -> ListedWords | None:
        """By these a search bars the paths that back off past an n-gram. None if back-off arcs are mere epsilons."""
        if self._packed.manifest.recipe.backoff != EXACT or self.order <= 1:
            return None
        return self._packed.mapped(ListedWords, "lm", checks.check_listed_words, len(self._words.vocabulary))

    @property
    def backoff_labels(self) -> range:
        histories = len(self.listed_words.suffixes) if self.listed_words else 0
        return range(FIRST_BACKOFF_LABEL, FIRST_BACKOFF_LABEL + histories)

    @cached_property
    def model(self) -> NgramModel:
        return self._packed.read(NgramModel, "lm", checks.check_lm, vocabulary=self._words.vocabulary)

    def lm_cost(self, sentence: Sequence[str]) -> float:
        return self.model.sentence_cost(sentence)

    def verify(self) -> None:
        _ = self.model


class StoredWholeLm(StoredLanguage):
    """An LM of which the network holds only a pruned copy. The static search trades that one's costs for its own."""

    @cached_property
    def whole(self) -> MappedModel:
        """Like the network, it is not read whole."""
        packed = self._packed
        data = packed.mapped(WholeLm, "whole_lm", checks.check_bytes, "whole_lm.data").data
        with checks.damage_errors(packed.name):
            model = open_mapped(packed.name, data, self._words.vocabulary)
            checks.require(model.counts[0] == len(self._words.vocabulary), "its LM has other words")
        return model

    @cached_property
    def pruned(self) -> Fst:
        """The G that the network was compiled from."""
        last_labels = len(self._words.vocabulary), self._words.backoff
        return self._packed.read(Transducer, "pruned_lm", checks.check_transducer, *last_labels).fst()

    @property
    def order(self) -> int:
        return self.whole.order

    @property
    def backoff_labels(self) -> range:
        return range(self._words.backoff, self._words.backoff + 1)

    @property
    def why_not_expandable(self) -> str | None:
        return None if self.whole.can_list else "needs the list of n-grams, which KenLM's probing file does not keep"

    @cached_property
    def model(self) -> NgramModel:
        return in_memory(self.whole, "any search but the static one")

    def lm_cost(self, sentence: Sequence[str]) -> float:
        return self.whole.sentence_cost(sentence)

    def verify(self) -> None:
        _ = self.pruned
        self.whole.verify()


class StoredTokenLm(StoredLanguage):
    """An LM over the model's tokens. The network holds none of it, and the static search applies it."""

    why_not_expandable = "needs an LM of words or a grammar, and this graph's LM is over tokens"

    @cached_property
    def table(self) -> TokenLm:
        """By the model's own tokens, even where the graph is folded."""
        packed = self._packed
        if packed.manifest.recipe.fold:
            num_tokens = 1 + np.count_nonzero(packed.array("model_tokens.names") == ord("\n"))
        else:
            num_tokens = 1 + packed.array("hmms.phones").max()
        return packed.mapped(TokenLm, "token_lm", checks.check_token_lm, int(num_tokens))

    @cached_property
    def whole(self) -> MappedModel:
        """Like the network, it is not read whole."""
        with checks.damage_errors(self._packed.name):
            model = open_mapped(self._packed.name, self.table.data, self.table.vocabulary)
            checks.require(model.counts[0] == len(self.table.vocabulary), "its LM has other words")
        return model

    @property
    def order(self) -> int:
        return self.whole.order

    def verify(self) -> None:
        self.whole.verify()


class StoredGrammar(StoredLanguage):
    why_not_expandable: str | None = None

    @cached_property
    def model(self) -> Transducer:
        return self._packed.read(Transducer, "grammar", checks.check_grammar, len(self._words.vocabulary))

    @cached_property
    def tags(self) -> "TaggedGrammar | None":
        """A second copy of the grammar with its JSGF tags, if it has any."""
        packed = self._packed
        if "tags" not in packed:
            return None
        from lvwfst.lm.grammar.tags import TaggedGrammar

        num_words = len(self._words.vocabulary)
        with checks.damage_errors(packed.name):
            has_wildcard = packed.manifest.recipe.has_wildcard
            checks.require(not has_wildcard or GARBAGE in self._words.vocabulary, f"its grammar lacks {GARBAGE}")
            names = [str(json.loads(name)) for name in packed.read(Tags, "tags", lambda _: None).names]
            stored = packed.read(Transducer, "tagged_grammar", checks.check_grammar, num_words + len(names))
            return TaggedGrammar(num_words, names, stored.fst(), stored.rule_starts)

    def verify(self) -> None:
        _ = self.model, self.tags


def stored_language(packed: PackedGraph, words: Words) -> StoredLanguage:
    kinds = {"whole_lm": StoredWholeLm, "token_lm": StoredTokenLm, "lm": StoredNgrams, "grammar": StoredGrammar}
    return next((kind for part, kind in kinds.items() if part in packed), StoredLanguage)(packed, words)
