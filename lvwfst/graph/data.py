"""A graph as searches, exporters and the `Graph` facade read it. packed.py has the form in which it is stored."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any
from weakref import WeakValueDictionary

import numpy as np

from lvwfst.acoustic.catalog import FAMILIES
from lvwfst.acoustic.hmm.context_rule import ContextRule
from lvwfst.acoustic.hmm.units import Hmms, Units
from lvwfst.base.files.digests import digest_of
from lvwfst.base.problems import Error, OptionError, option
from lvwfst.base.word import is_frame_shift
from lvwfst.formats.fst.arrays import Fst
from lvwfst.graph import checks
from lvwfst.graph.checks import damage_errors
from lvwfst.graph.extras import KaldiTables, LaterWords
from lvwfst.graph.language import stored_language
from lvwfst.graph.manifest import Manifest, word_edges_of
from lvwfst.graph.packed import PackedGraph
from lvwfst.graph.parts import ChainedNetwork, LexiconArrays, Network, StoredTokens, Tables, Transducer, Words
from lvwfst.graph.slot_ports import NEW_WORDS, Contexts, Slots
from lvwfst.tokens.schemes.catalog import stored_scheme
from lvwfst.tokens.schemes.scheme import TokenScheme
from lvwfst.tokens.word_edges import WordEdges

if TYPE_CHECKING:
    from lvwfst.text.folding import Folding


class GraphData:
    """Most parts are unpacked and checked at first use, so that opening a graph reads almost none of it.

    Attributes:
        network, hmms, words: The arcs, and what their input and output labels name.
        is_folded: Whether its units are the bytes of folded text. It then has `model_tokens`.
        language: The LM or the grammar, as far as it is kept beside the network.
        kaldi: Kaldi's numbers, if the model is one of Kaldi's.
        later_words: What pronounces words outside the vocabulary.
        has_static_network: Whether the network's input labels are HMMs.
        has_phone_network: Whether they are plain phones, whose context is left to the search.
        slot_names: Those of the user's slots.
        is_compiled: Whether it has `units` and a `lexicon`. An imported graph has neither.
        is_factored: Whether each arc reads a whole HMM, and not one state of it.
        has_open_vocabulary: Whether it has a `spelling`.
        search_spaces: What searches derive from the graph, for as long as one of them lives.
    """

    def __init__(self, packed: PackedGraph) -> None:
        self.packed = packed
        self.name = packed.name
        self.manifest = manifest = packed.manifest
        recipe = manifest.recipe
        self.network = packed.mapped(Network, "network", checks.check_network)
        self.num_states = len(self.network.finals)
        self.hmms = packed.mapped(Hmms, "hmms", checks.check_hmms)
        self.words = packed.mapped(Words, "words", checks.check_words)
        with damage_errors(self.name):
            checks.require((recipe.static_ngrams or 0) < 2**63, "its static_ngrams is no count")
            checks.require(is_frame_shift(manifest.model.frame_shift), "its frame shift is not a time")
        if manifest.model.family not in FAMILIES:
            raise Error(
                f"{self.name}: the graph is for a model of the family {manifest.model.family[:60]!r}, which this "
                "lvwfst lacks. Upgrade lvwfst, or compile the graph again."
            )
        self.family = FAMILIES[manifest.model.family]
        self.is_folded = bool(recipe.fold)
        self._stored_tokens = None
        if self.is_folded or self.family.always_folds or "model_tokens" in packed:
            context = recipe, self.hmms, self.family
            self._stored_tokens = packed.read(StoredTokens, "model_tokens", checks.check_model_tokens, *context)
        with damage_errors(self.name):
            checks.require(0 <= (recipe.second_blank or 0) < self.num_columns, "its blank is no column")
        self.language = stored_language(packed, self.words)
        self.kaldi = KaldiTables(packed, self.words) if "transitions" in packed else None
        self.later_words = LaterWords(packed)
        self.has_static_network = recipe.static is not False and recipe.context != "runtime"
        self.has_phone_network = recipe.static is not False and recipe.context == "runtime"
        self.slot_names = recipe.slots or []
        self.is_compiled = "units" in packed
        self.is_factored = "phone_hmms" not in packed
        self.has_open_vocabulary = "spelling" in packed
        self.search_spaces: WeakValueDictionary[object, Any] = WeakValueDictionary()

    @classmethod
    def of(cls, network: Network, hmms: Hmms, tables: Tables, manifest: Manifest) -> "GraphData":
        return cls(PackedGraph.of(network, hmms, tables, manifest))

    def __reduce__(self) -> tuple[Any, ...]:
        return GraphData, (self.packed,)

    @property
    def digest(self) -> str:
        """Of all that it holds, but not of where it or its model lies."""
        manifest = replace(self.manifest, model=replace(self.manifest.model, name=None))
        return digest_of([manifest.to_json(), self.packed.listing])

    # The network

    @cached_property
    def chains(self) -> np.ndarray:
        """Those of a network of plain phones."""
        return self.packed.mapped(ChainedNetwork, "network", checks.check_chains).chains

    @cached_property
    def fst(self) -> Fst:
        """The whole static network, read and checked. No back-off arc has a label here."""
        if not self.has_static_network:
            raise Error(f"{self.name}: it holds no static graph. Compile it without {non_static_options()}.")
        self.packed.verify_checksums("network")
        with damage_errors(self.name):
            fst = self.network.fst().without_outputs(self.language.backoff_labels)
            checks.check_fst(fst, len(self.hmms), len(self.words.names) - 1)
        return fst

    # The acoustic model

    @property
    def frame_shift(self) -> float:
        return self.manifest.model.frame_shift

    @property
    def num_columns(self) -> int:
        """The width of a frame that a search reads."""
        return (self._stored_tokens or self.hmms).num_columns

    @property
    def most_columns(self) -> float:
        """How many its scores may have. An imported graph shows only the columns that it uses."""
        recipe = self.manifest.recipe
        return np.inf if recipe.columns_unknown else self.num_columns + (recipe.spare_columns or 0)

    @cached_property
    def units(self) -> Units:
        packed = self.packed
        # Both are checked with the units.
        hmms = self.hmms if self.is_factored else packed.read(Hmms, "phone_hmms", lambda _: None)
        rule = packed.read(ContextRule, "context", lambda _: None) if "context" in packed else None
        return packed.read(Units, "units", checks.check_units, hmms=hmms, rule=rule)

    def has_transition_ids(self, hmms: Hmms) -> bool:
        """Whether Kaldi's transitions describe these HMMs. They do not those of a network that was left unfactored."""
        return self.kaldi is not None and hmms is (self.hmms if self.is_factored else self.units.hmms)

    @cached_property
    def _word_edges(self) -> WordEdges:
        return word_edges_of(self.units, self.manifest.recipe)

    @property
    def token_scheme(self) -> TokenScheme | None:
        """How its units write text. None if they are phones."""
        return None if self.family.has_phones else self._word_edges.scheme

    @cached_property
    def model_tokens(self) -> TokenScheme | None:
        """The model's own, with its blank. None unless the graph is folded."""
        stored = self._stored_tokens
        return stored_scheme(self.manifest.recipe.token_scheme, stored.names, stored.blank) if stored else None

    @cached_property
    def folding(self) -> "Folding":
        """How a folded graph reads the text that its model writes."""
        from lvwfst.tokens.folding import folding_for

        assert self.model_tokens
        try:
            return folding_for(self.model_tokens, self.manifest.recipe.fold_language)
        except OptionError:
            raise checks.damaged(self.name, "its text is folded in an unknown language") from None

    @property
    def column_tokens(self) -> TokenScheme | None:
        """The tokens that the columns of a frame score. Only a CTC model has such."""
        return None if self.family.always_folds else self.model_tokens or self.token_scheme

    @property
    def orthography(self) -> WordEdges | None:
        """How any word is spelled in its tokens. None if words are pronounced by a lexicon."""
        return self._word_edges if self.manifest.recipe.spelled else None

    @property
    def spacing(self) -> WordEdges | None:
        """What keeps words apart, if they may lack the space before them."""
        return self._word_edges if self.manifest.recipe.unmarked_starts else None

    # The words

    @property
    def vocabulary(self) -> Sequence[str]:
        return self.words.vocabulary

    @property
    def has_language(self) -> bool:
        """False if it was compiled with no LM, and so takes any text at no cost."""
        return bool(self.vocabulary or self.language.order) or not self.has_open_vocabulary

    @cached_property
    def lexicon(self) -> LexiconArrays:
        may_be_empty = bool(self.slot_names or self.manifest.recipe.has_wildcard)
        context = self.units, len(self.vocabulary), may_be_empty
        return self.packed.read(LexiconArrays, "lexicon", checks.check_lexicon, *context)

    @cached_property
    def spelling(self) -> Transducer:
        """The paths that spell the words outside the vocabulary."""
        last_labels = self.units.num_symbols, len(self.words.names) - 1
        return self.packed.read(Transducer, "spelling", checks.check_transducer, *last_labels)

    @cached_property
    def slots(self) -> Slots | None:
        """The user's, and the one for new words."""
        if not (self.slot_names or "slots" in self.packed):
            return None
        given = {"contexts": Contexts.of(self.units, bool(self.spacing)), "network_states": self.num_states}
        return self.packed.read(Slots, "slots", checks.check_slots, self.slot_names, len(self.vocabulary), **given)

    @property
    def takes_new_words(self) -> bool:
        """Whether a word that the LM lacks can be joined to the network."""
        return self.slots is not None and NEW_WORDS in self.slots.names


def non_static_options() -> str:
    """The options of compiling that leave out the static graph."""
    return f"{option('static', False)} and {option('context', 'runtime')}"
