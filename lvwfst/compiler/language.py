"""What may be said: an n-gram model, a grammar or a user's FST, behind one face."""

import json
from abc import ABC, abstractmethod
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from lvwfst.base.built_in import is_built_in
from lvwfst.base.problems import Error, examples, log, option
from lvwfst.formats.fst.arrays import EPSILON, Fst, FstParts, on_grid
from lvwfst.formats.lists.slots import SLOT_SIGN, slot_option
from lvwfst.formats.ngram.kenlm_words import UNNAMED
from lvwfst.graph.backoff import FIRST_BACKOFF_LABEL
from lvwfst.graph.parts import NEVER_SPOKEN, Tables, Tags, TokenLm, Transducer
from lvwfst.lm.build import in_memory
from lvwfst.lm.mapped import MappedModel
from lvwfst.lm.model import UNKNOWN, BackoffModel, NgramModel
from lvwfst.lm.ngram_graph import ngram_fst
from lvwfst.lm.token_units import TokenWords

if TYPE_CHECKING:
    from lvwfst.lm.grammar import Grammar

MAX_DEPTH = 4


@dataclass(frozen=True)
class Language(ABC):
    """What may be said. language_inputs.py chooses the kind."""

    name: str  # For messages
    # The words that the user has written, as opposed to those that came with an LM
    users_words: Sequence[str] = field(default=(), kw_only=True)
    new_unigrams: Sequence[str] = field(default=(), kw_only=True)  # The added words that an LM lacked
    # Whether G has an empty history, at which a model that spells can write any word
    takes_unknown_words: ClassVar[bool] = False

    @property
    @abstractmethod
    def vocabulary(self) -> Sequence[str]:
        """Word w has the label 1 + w."""

    @abstractmethod
    def fst(self, usable: np.ndarray) -> Fst:
        """G, as `Sources.grammar` describes it. `usable` marks the words that have a pronunciation."""

    def stored_in(self, tables: Tables) -> Tables:
        """Adds what the searches need that expand the language as they run."""
        return tables

    @property
    def num_ngrams(self) -> int | None:
        return None

    @property
    def words(self) -> list[str]:
        """The vocabulary without what is never spoken."""
        named = (word for word in self.vocabulary if not word.startswith(UNNAMED))
        return [word for word in named if word == UNKNOWN or word not in NEVER_SPOKEN]

    def check_pronounced(self, usable: np.ndarray, removed: Collection[str], known: Collection[str]) -> None:
        """The `removed` words need no pronunciation. `known` are those that have one."""
        if not (usable.any() or removed):
            raise Error(
                f"{self.name}: none of its words has a pronunciation. It has {examples(self.words) or 'no words'}, and "
                f"the lexicon has {examples(known) or 'none that fit the tokens'}. Use two that belong together."
            )
        unusable = {at: self.vocabulary[at] for at in np.flatnonzero(~usable).tolist()}
        spoken = (at for at, word in unusable.items() if not (word.lower() in NEVER_SPOKEN or word.startswith(UNNAMED)))
        if missing := [at for at in spoken if unusable[at] not in removed]:
            self._report_missing(missing)

    def _report_missing(self, missing: list[int]) -> None:
        shown = examples((self.vocabulary[i] for i in missing), 20)
        remedy = f"Give each with its phones in {option('add_words')}"
        if any(self.vocabulary[i].startswith(SLOT_SIGN) for i in missing):
            remedy += f", or name a slot in {slot_option()}"
        raise Error(f"{self.name}: no pronunciation for {shown}. {remedy}.")


@dataclass(frozen=True)
class NgramLanguage(Language):
    takes_unknown_words = True

    lm: BackoffModel
    # Whether it was given as a G.fst, whose back-off arcs mean epsilons
    is_from_fst: bool = field(default=False, kw_only=True)
    # Whether G's back-off arcs get the labels by which a search backs off exactly
    labels_backoffs: bool = field(default=False, kw_only=True)

    @cached_property
    def _in_memory(self) -> NgramModel:
        return in_memory(self.lm, "making G")

    @property
    def vocabulary(self) -> Sequence[str]:
        return self.lm.vocabulary

    @property
    def num_ngrams(self) -> int:
        return self.lm.num_ngrams

    def fst(self, usable: np.ndarray) -> Fst:
        return ngram_fst(self._in_memory, usable, FIRST_BACKOFF_LABEL if self.labels_backoffs else 0)

    def stored_in(self, tables: Tables) -> Tables:
        return replace(tables, lm=self._in_memory)

    def _report_missing(self, missing: list[int]) -> None:
        mass = np.exp(-self.lm.unigram_costs[missing].astype(float))
        likeliest = examples(self.vocabulary[missing[at]] for at in np.argsort(-mass, kind="stable").tolist())
        # The built-in LM has one rare word that its own lexicon lacks, which is no cause for alarm.
        is_trifle = is_built_in(self.name) and len(missing) == 1
        (log.info if is_trifle else log.warning)(
            f"{self.name}: {len(missing):,} words with {mass.sum():.2%} of the unigram mass have no pronunciation "
            f"and were left out. The likeliest are {likeliest}. Give their phones in {option('add_words')}."
        )


@dataclass(frozen=True)
class NoLanguage(Language):
    """It has no words, so the graph spells them all."""

    takes_unknown_words = True

    @property
    def vocabulary(self) -> Sequence[str]:
        return ()

    def fst(self, usable: np.ndarray) -> Fst:
        parts = FstParts(1)
        parts.finals[0] = 0
        return parts.build()

    def check_pronounced(self, usable: np.ndarray, removed: Collection[str], known: Collection[str]) -> None:
        """It has none to pronounce."""


@dataclass(frozen=True)
class TokenLanguage(NoLanguage):
    """An LM over the model's tokens. The graph spells all words, and the search applies the LM to their tokens."""

    lm: MappedModel
    table: TokenWords

    @property
    def num_ngrams(self) -> int:
        return self.lm.num_ngrams

    def stored_in(self, tables: Tables) -> Tables:
        return replace(tables, token_lm=TokenLm(**vars(self.table), data=self.lm.data, vocabulary=self.lm.vocabulary))


@dataclass(frozen=True)
class GrammarLanguage(Language):
    grammar: "Grammar"
    max_depth: int = MAX_DEPTH

    @property
    def vocabulary(self) -> Sequence[str]:
        return self.grammar.vocabulary

    def fst(self, usable: np.ndarray) -> Fst:
        if self.grammar.is_recursive:
            log.warning(
                f"{self.name}: a rule is embedded in itself, so the static graph stops at {self.max_depth} levels. "
                f"Raise {option('max_depth')}, or decode with {option('search', 'tree')}, which has no limit."
            )
        return _with_weights_on_grid(self.grammar.expand(self.max_depth))

    def stored_in(self, tables: Tables) -> Tables:
        tables = replace(tables, grammar=Transducer.of(self.grammar.fst, self.grammar.rule_starts))
        if (tagged := self.grammar.tagged) is None or not tagged.names:
            return tables
        tags = Tags(list(map(json.dumps, tagged.names)))
        return replace(tables, tags=tags, tagged_grammar=Transducer.of(tagged.fst, tagged.rule_starts))


@dataclass(frozen=True)
class FstLanguage(Language):
    """A user's G. It may be as large as an LM, so its epsilons stay. They must form no cycle."""

    names: Sequence[str]
    acceptor: Fst

    @property
    def vocabulary(self) -> Sequence[str]:
        return self.names

    def fst(self, usable: np.ndarray) -> Fst:
        """<unk> is left out unless the lexicon has it, as it is from an n-gram model."""
        arcs = self.acceptor.arcs
        parts = FstParts(self.acceptor.num_states)
        weights = np.where(np.r_[True, usable][arcs["ilabel"]], arcs["weight"], np.inf)
        parts.add(self.acceptor.sources(), arcs["ilabel"], arcs["olabel"], weights, arcs["next"])
        parts.finals[:] = self.acceptor.finals
        return _with_finals_through_epsilons(_with_weights_on_grid(parts.build(self.acceptor.start)))


def _with_weights_on_grid(fst: Fst) -> Fst:
    return replace(fst.with_arcs(weight=on_grid(fst.arcs["weight"])), finals=on_grid(fst.finals))


def _with_finals_through_epsilons(fst: Fst) -> Fst:
    """Makes a state final if epsilons lead from it to one that is. Each round looks one arc further."""
    is_epsilon = fst.arcs["ilabel"] == EPSILON
    sources = fst.sources()[is_epsilon]
    arcs = fst.arcs[is_epsilon]
    finals = fst.finals.copy()
    while (better := (through := arcs["weight"] + finals[arcs["next"]]) < finals[sources]).any():
        np.minimum.at(finals, sources[better], through[better])
    return replace(fst, finals=finals)
