"""A graph's arrays and how it was built: what searches, exporters and the `Graph` facade read."""

import json
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any
from weakref import WeakValueDictionary

import numpy as np

from lvwfst.acoustic.catalog import FAMILIES
from lvwfst.acoustic.ctc.word_edges import WordEdges
from lvwfst.acoustic.family import ModelFamily
from lvwfst.acoustic.hmm.context_rule import ContextRule
from lvwfst.acoustic.hmm.transitions import TransitionTable
from lvwfst.acoustic.hmm.units import Hmms, Units
from lvwfst.acoustic.weights import Weights
from lvwfst.base.files.digests import digest_of
from lvwfst.base.problems import Error, StrPath, option
from lvwfst.base.word import is_frame_shift
from lvwfst.formats.fst.arrays import Fst
from lvwfst.formats.kaldi.phones import PhoneTable
from lvwfst.graph import _algorithms, checks, storage
from lvwfst.graph.backoff import EXACT, FIRST_BACKOFF_LABEL, ListedWords
from lvwfst.graph.manifest import Manifest, word_edges_of
from lvwfst.graph.parts import (
    LexiconArrays,
    Network,
    Part,
    StoredG2p,
    StoredLexicon,
    Tables,
    Tags,
    Transducer,
    Words,
    WordTable,
    pack,
    unpack,
)
from lvwfst.graph.slot_ports import NEW_WORDS, Contexts, SlotPorts
from lvwfst.lexicon.reading import LexiconFile
from lvwfst.lm.build import in_memory
from lvwfst.lm.mapped import MappedModel, open_mapped
from lvwfst.lm.model import SENTENCE_END, SENTENCE_START, NgramModel
from lvwfst.text.casing import CaseMatcher

if TYPE_CHECKING:
    from lvwfst.lm.grammar.tags import TaggedGrammar

IN_MEMORY = "the graph"
_CHECKED_PARTS = (
    "units",
    "lexicon",
    "lm",
    "pruned_lm",
    "grammar",
    "spelling",
    "transitions",
    "phone_table",
    "word_table",
    "slots",
    "tagged_grammar",
    "source_lexicon",
    "added_lexicon",
)


@contextmanager
def damage_errors(name: str) -> Iterator[None]:
    """Reports whatever goes wrong in reading a graph's parts as damage to that graph."""
    try:
        yield
    except Error:
        raise
    except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError) as error:
        what = f"it lacks {error}" if isinstance(error, KeyError) else str(error)
        raise Error(f"{name}: the graph is damaged: {what}. Copy or compile it again.") from None


class GraphData:
    """Every graph has `network`, `hmms` and `words`. Ask `has` before reading another part.

    Those are unpacked and checked at first use, so that opening a graph reads almost none of it.
    """

    def __init__(self, manifest: Manifest, arrays: Mapping[str, np.ndarray]) -> None:
        self.manifest, self.arrays = manifest, arrays
        self.location = arrays.path.absolute() if isinstance(arrays, storage.StoredArrays) else None
        self.name = str(arrays.path) if isinstance(arrays, storage.StoredArrays) else IN_MEMORY  # For messages
        self.format_version = arrays.version if isinstance(arrays, storage.StoredArrays) else storage.FORMAT_VERSION
        self._parts = {name.partition(".")[0] for name in arrays}
        # What searches derive from the graph, for as long as one of them lives
        self.search_spaces: WeakValueDictionary[object, Any] = WeakValueDictionary()
        with damage_errors(self.name):
            self.network = unpack(Network, "network", manifest.values, arrays)
            self.hmms = unpack(Hmms, "hmms", manifest.values, arrays)  # What the network's input labels name
            self.words = unpack(Words, "words", manifest.values, arrays)
            checks.check_network(self.network)
            checks.check_hmms(self.hmms)
            checks.check_words(self.words)
            checks.require((manifest.recipe.second_blank or 0) < self.hmms.num_columns, "its blank is no column")
            checks.require(is_frame_shift(manifest.model.frame_shift), "its frame shift is not a time")
        if manifest.model.family not in FAMILIES:
            raise Error(
                f"{self.name}: the graph is for a model of the family {manifest.model.family[:60]!r}, which this "
                "lvwfst lacks. Upgrade lvwfst, or compile the graph again."
            )
        self.family: ModelFamily = FAMILIES[manifest.model.family]

    @classmethod
    def of(cls, network: Network, hmms: Hmms, tables: Tables, manifest: Manifest) -> "GraphData":
        """Packs a new graph. The manifest's `values` are filled in here."""
        parts = {"network": network, "hmms": hmms, "context": tables.units and tables.units.rule, **vars(tables)}
        if tables.units and tables.units.hmms is not hmms:
            parts["phone_hmms"] = tables.units.hmms
        values: dict[str, int] = {}
        arrays: dict[str, np.ndarray] = {}
        for name, part in parts.items():
            if part is not None:
                pack(name, part, values, arrays)
        # The word table starts with the same words.
        arrays.pop("lm.vocabulary", None)
        return cls(replace(manifest, model=manifest.model.with_gaussians_noted(), values=values), arrays)

    @classmethod
    def load(cls, path: StrPath) -> "GraphData":
        arrays = storage.StoredArrays(path)
        with damage_errors(str(arrays.path)):
            return cls(Manifest.from_json(arrays.manifest, arrays.real_path), arrays)

    def save(self, path: StrPath) -> None:
        self.verify_checksums()
        manifest = replace(self.manifest, model=self.manifest.model.stored_in(path))
        storage.write_folder(path, manifest.to_json(), self.arrays)

    def save_defaults(self, weights: Weights) -> None:
        """Makes these the graph's weights, and those of its folder if it has one."""
        if self.location:
            storage.store_defaults(self.location, self._listing, weights)
        self.manifest.defaults.update(weights)

    @property
    def _listing(self) -> Mapping[str, Any]:
        return storage.listing_of(self.arrays)

    @property
    def digest(self) -> str:
        """Of all that it holds, but not of where it or its model lies."""
        manifest = replace(self.manifest, model=replace(self.manifest.model, name=None))
        return digest_of([manifest.to_json(), self._listing])

    def is_in_its_folder(self) -> bool:
        """False if it was never stored, or has been replaced or removed since."""
        with suppress(Error):
            return self.location is not None and storage.StoredArrays(self.location).listing == self._listing
        return False

    def __reduce__(self) -> tuple[Any, ...]:
        """Another process maps a stored graph for itself. Any other graph travels whole."""
        if self.is_in_its_folder():
            return _mapped_again, (self.location, self._listing, self.manifest)
        self.verify_checksums()
        return GraphData, (self.manifest, dict(self.arrays))

    def verify_checksums(self, *parts: str) -> None:
        if isinstance(self.arrays, storage.StoredArrays):
            for name in self.arrays:
                if not parts or name.partition(".")[0] in parts:
                    self.arrays.verify(name)

    def verify(self) -> None:
        self.verify_checksums()
        for part in filter(self.has, _CHECKED_PARTS):
            getattr(self, part)
        if self.has("whole_lm"):
            self.whole_lm.verify()
        if self.has("slots"):
            with damage_errors(self.name):
                last_label = len(self.words.names) - 1
                checks.check_arcs_beyond(self.slots, self.num_states, len(self.hmms), last_label, self.backoff_labels)
        if self.has_static_network or self.has_phone_network:
            with damage_errors(self.name):
                fst = self.fst if self.has_static_network else self._chained_fst()
                checks.require(_algorithms.find_epsilon_cycle(fst) < 0, "it has a cycle of input epsilons")

    def _chained_fst(self) -> Fst:
        """The network of plain phones, with each cell of its chains as a state without arcs."""
        fst, cells = self.network.fst().without_outputs(self.backoff_labels), len(self.chains)
        fst = Fst(0, np.pad(fst.offsets, (0, cells), "edge"), fst.arcs, np.pad(fst.finals, (0, cells)))
        flaw = fst.flaw(self.units.num_symbols, len(self.words.names) - 1)
        checks.require(flaw is None, str(flaw))
        return fst

    def has(self, part: str) -> bool:
        return part in self._parts

    @property
    def has_language(self) -> bool:
        """Whether the LM or grammar is stored beside the network. A graph made from an FST has only the network."""
        return self.has_ngrams or self.has("grammar")

    @property
    def has_ngrams(self) -> bool:
        return self.has("lm") or self.has("whole_lm")

    @property
    def lm_order(self) -> int:
        """That of the stored n-gram LM, or 0. It reads no n-gram."""
        if self.has("whole_lm"):
            return self.whole_lm.order
        return len(self.arrays["lm.starts"]) - 2 if self.has("lm") else 0

    @property
    def checks_backoff(self) -> bool:
        """Whether the network holds all n-grams, and a search must bar the paths that back off past one."""
        return self.manifest.recipe.backoff == EXACT and self.has("lm") and self.lm_order > 1

    @property
    def backs_off_exactly(self) -> bool:
        """Whether a search of the network applies the LM as it goes, in either way."""
        return self.has("whole_lm") or self.checks_backoff

    @cached_property
    def listed_words(self) -> ListedWords:
        with damage_errors(self.name):
            return ListedWords.of(self.arrays, len(self.vocabulary))

    @property
    def backoff_labels(self) -> range:
        """The output labels of the network's back-off arcs, which are no words."""
        if self.checks_backoff:
            return range(FIRST_BACKOFF_LABEL, FIRST_BACKOFF_LABEL + len(self.listed_words.suffixes))
        return range(self.words.backoff, self.words.backoff + self.has("whole_lm"))

    @property
    def has_static_network(self) -> bool:
        """Whether the network's input labels are HMMs."""
        recipe = self.manifest.recipe
        return recipe.static is not False and recipe.context != "runtime"

    @property
    def has_phone_network(self) -> bool:
        """Whether they are plain phones, whose context is left to the search."""
        recipe = self.manifest.recipe
        return recipe.static is not False and recipe.context == "runtime"

    @property
    def frame_shift(self) -> float:
        return self.manifest.model.frame_shift

    @property
    def most_columns(self) -> float:
        """How many its scores may have. An imported graph shows only the columns that it uses."""
        recipe = self.manifest.recipe
        return np.inf if recipe.columns_unknown else self.hmms.num_columns + (recipe.spare_columns or 0)

    @property
    def num_states(self) -> int:
        return len(self.network.finals)

    @property
    def num_bytes(self) -> int:
        return sum(array.nbytes for array in self.arrays.values())

    @property
    def vocabulary(self) -> Sequence[str]:
        """The language's words. Word w has the label 1 + w."""
        return self.words.names[1 : self.words.unknown or None]

    def _part(self, kind: type[Part], name: str, **given: object) -> Part:
        self.verify_checksums(name)
        return unpack(kind, name, self.manifest.values, self.arrays, **given)

    @cached_property
    def units(self) -> Units:
        with damage_errors(self.name):
            hmms = self._part(Hmms, "phone_hmms") if self.has("phone_hmms") else self.hmms
            rule = self._part(ContextRule, "context") if self.has("context") else None
            return checks.checked_units(self._part(Units, "units", hmms=hmms, rule=rule))

    @cached_property
    def word_edges(self) -> WordEdges:
        """For a CTC model's units, with its token scheme."""
        return word_edges_of(self.units, self.manifest.recipe)

    def has_transition_ids(self, hmms: Hmms) -> bool:
        """Whether `transitions` describes these HMMs. It does not those of a network that was left unfactored."""
        return self.has("transitions") and hmms is self._whole_hmms

    @property
    def _whole_hmms(self) -> Hmms:
        return self.units.hmms if self.has("units") else self.hmms

    @cached_property
    def transitions(self) -> TransitionTable:
        with damage_errors(self.name):
            return checks.checked_transitions(self._part(TransitionTable, "transitions"), self._whole_hmms)

    @cached_property
    def phone_table(self) -> PhoneTable:
        with damage_errors(self.name):
            return checks.checked_phone_table(self._part(PhoneTable, "phone_table"))

    @cached_property
    def word_table(self) -> WordTable:
        """Every graph has one. That of a compiled graph also has what arpa2fst needs to make a G.fst for it."""
        if self.has("word_table"):
            with damage_errors(self.name):
                return checks.checked_word_table(self._part(WordTable, "word_table"), self.words)
        table, needed = WordTable.of(self.words.names), ("#0", SENTENCE_START, SENTENCE_END) * self.has("lexicon")
        return replace(table, names=[*table.names, *(name for name in needed if name not in table.names)])

    @cached_property
    def lexicon(self) -> LexiconArrays:
        with damage_errors(self.name):
            stored, recipe = self._part(LexiconArrays, "lexicon"), self.manifest.recipe
            may_be_empty = bool(recipe.slots or recipe.has_wildcard)
            return checks.checked_lexicon(stored, self.units, len(self.vocabulary), may_be_empty)

    def _stored_lexicon(self, part: str) -> LexiconFile:
        with damage_errors(self.name):
            return checks.checked_stored_lexicon(self._part(StoredLexicon, part)).file(self.name)

    @cached_property
    def source_lexicon(self) -> LexiconFile:
        return self._stored_lexicon("source_lexicon")

    @cached_property
    def added_lexicon(self) -> LexiconFile:
        return self._stored_lexicon("added_lexicon")

    @cached_property
    def g2p(self) -> np.ndarray:
        with damage_errors(self.name):
            data = self._part(StoredG2p, "g2p").data
            checks.require_array(data, "g2p.data", "u1", len(data))
            return data

    @property
    def slot_names(self) -> Sequence[str]:
        return self.manifest.recipe.slots or ()

    @property
    def takes_new_words(self) -> bool:
        """Whether a word that the LM lacks can be joined to the network."""
        return self.has("slots") and NEW_WORDS in self.slots.names

    @cached_property
    def slot_contexts(self) -> Contexts:
        return Contexts.of(self.units, bool(self.manifest.recipe.unmarked_starts))

    @cached_property
    def slots(self) -> SlotPorts:
        with damage_errors(self.name):
            ports = self._part(SlotPorts, "slots")
            checks.require(set(self.slot_names) <= set(ports.names), "it lacks a slot")
            return checks.checked_ports(ports, self.network, len(self.slot_contexts), len(self.vocabulary))

    @cached_property
    def slot_entry_bits(self) -> np.ndarray:
        """uint8: a bit for each state, with those beyond the network, that says whether a slot can follow it."""
        states = self.slots.entries[:, 0]
        bits = np.zeros((self.num_states + len(self.slots.finals)) // 8 + 1, np.uint8)
        np.bitwise_or.at(bits, states // 8, (1 << states % 8).astype(np.uint8))
        return bits

    @cached_property
    def tagged_grammar(self) -> "TaggedGrammar":
        from lvwfst.lm.grammar.tags import TaggedGrammar

        with damage_errors(self.name):
            names = [str(json.loads(name)) for name in self._part(Tags, "tags").names]
            stored = self._part(Transducer, "tagged_grammar")
            labels = len(self.vocabulary) + len(names) + len(stored.rule_starts)
            fst = checks.checked_transducer(stored, labels, labels).fst()
            return TaggedGrammar(len(self.vocabulary), names, fst, stored.rule_starts)

    @cached_property
    def whole_lm(self) -> MappedModel:
        """Like the network, it is not read whole."""
        with damage_errors(self.name):
            data = self.arrays["whole_lm.data"]
            checks.require_array(data, "whole_lm.data", "u1", len(data))
            model = open_mapped(self.name, data, self.vocabulary)
            checks.require(model.counts[0] == len(self.vocabulary), "its LM has other words")
            return model

    @cached_property
    def pruned_lm(self) -> Fst:
        with damage_errors(self.name):
            stored = self._part(Transducer, "pruned_lm")
            return checks.checked_transducer(stored, len(self.vocabulary), self.words.backoff).fst()

    @cached_property
    def lm(self) -> NgramModel:
        """A whole LM is unpacked for this."""
        if self.has("whole_lm"):
            return in_memory(self.whole_lm, "any search but the static one")
        with damage_errors(self.name):
            return checks.checked_lm(self._part(NgramModel, "lm", vocabulary=self.vocabulary))

    @cached_property
    def grammar(self) -> Transducer:
        with damage_errors(self.name):
            grammar = self._part(Transducer, "grammar")
            labels = len(self.vocabulary) + len(grammar.rule_starts)
            return checks.checked_transducer(grammar, labels, labels)

    @cached_property
    def spelling(self) -> Transducer:
        with damage_errors(self.name):
            spelling = self._part(Transducer, "spelling")
            return checks.checked_transducer(spelling, self.units.num_symbols, len(self.words.names) - 1)

    @cached_property
    def chains(self) -> np.ndarray:
        with damage_errors(self.name):
            cells = self.arrays["network.chains"]
            checks.require_array(cells, "network.chains", "i4", len(cells))
            checks.require(self.num_states + len(cells) < 2**31, "its chains do not fit it")
            return cells

    @cached_property
    def fst(self) -> Fst:
        """The whole static network, read and checked. No back-off arc has a label here."""
        if not self.has_static_network:
            raise Error(f"{self.name}: it holds no static graph. Compile it without {non_static_options()}.")
        self.verify_checksums("network")
        with damage_errors(self.name):
            fst = self.network.fst().without_outputs(self.backoff_labels)
            flaw = fst.flaw(len(self.hmms), len(self.words.names) - 1)
            checks.require(flaw is None, str(flaw))
        return fst

    @cached_property
    def _labels(self) -> dict[str, int]:
        return {word: label for label, word in enumerate(self.vocabulary, 1)}

    @cached_property
    def _by_case(self) -> CaseMatcher:
        return CaseMatcher(self.vocabulary)

    def _label_in_other_case(self, word: str) -> int:
        """Of several, the one in lower case is taken."""
        twins = self._by_case.matches(word)
        return self._labels[max(twins, key=str.islower)] if twins else 0

    def labels_of(self, words: Sequence[str]) -> np.ndarray:
        """The label of each word, in any letter case, or 0."""
        words = [unicodedata.normalize("NFC", word) for word in words]
        return np.array([self._labels.get(word) or self._label_in_other_case(word) for word in words], np.int32)


def _mapped_again(location: Path, listing: Mapping[str, Any], manifest: Manifest) -> GraphData:
    """Unpickles a stored graph. `tune` may have changed the folder's weights since, so the manifest comes along."""
    arrays = storage.StoredArrays(location)
    if arrays.listing != listing:
        raise storage.replaced_error(location)
    return GraphData(manifest, arrays)


def non_static_options() -> str:
    """The options of compiling that leave out the static graph."""
    return f"{option('static', False)} and {option('context', 'runtime')}"
