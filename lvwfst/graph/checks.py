"""Checks on stored parts, made before native code reads them. Most raise ValueError with what is wrong."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from lvwfst.acoustic.family import ModelFamily
from lvwfst.acoustic.hmm.context_rule import ContextRule
from lvwfst.acoustic.hmm.transitions import TransitionTable
from lvwfst.acoustic.hmm.units import NUM_PLACES, Hmms, Units
from lvwfst.base.problems import Error
from lvwfst.formats.fst.arrays import Fst
from lvwfst.formats.kaldi.phones import NO_PLACE, NONWORD, PhoneTable
from lvwfst.formats.sphinx.mdef import MAX_STATES
from lvwfst.graph import _algorithms
from lvwfst.graph.backoff import ListedWords
from lvwfst.graph.manifest import Provenance
from lvwfst.graph.parts import (
    LAYOUTS,
    ChainedNetwork,
    LexiconArrays,
    Network,
    StoredG2p,
    StoredLexicon,
    StoredTokens,
    TokenLm,
    Transducer,
    WholeLm,
    Words,
    WordTable,
)
from lvwfst.graph.slot_ports import Slots
from lvwfst.lm.model import NgramModel
from lvwfst.tokens.schemes.folded import NUM_FOLDED_UNITS
from lvwfst.tokens.token_set import MAX_TOKENS

MAX_COLUMNS = 1 << 24
MAX_PHONES_IN_WORD = 1000


def damaged(where: object, what: str) -> Error:
    return Error(f"{where}: the graph is damaged: {what}. Copy or compile it again.")


@contextmanager
def damage_errors(name: str) -> Iterator[None]:
    """Reports whatever goes wrong in reading a graph's parts as damage to that graph."""
    try:
        yield
    except Error:
        raise
    except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError) as error:
        what = f"it lacks {error}" if isinstance(error, KeyError) else str(error)
        raise damaged(name, what) from None


def require(condition: object, what: str) -> None:
    if not condition:
        raise ValueError(what)


def require_array(array: np.ndarray, name: str, dtype: str, *shape: int, below: int | None = None) -> None:
    require(array.dtype == dtype and array.shape == shape, f"{name} has the wrong type or size")
    if below is not None and array.size:
        require(0 <= array.min() <= array.max() < below, f"{name} holds a number outside its table")


def check_network(network: Network) -> None:
    """Checks sizes alone. The search checks each index as it reads it."""
    states = len(network.finals)
    require(0 < states < 2**31, "it is empty")
    require_array(network.finals, "network.finals", "f4", states)
    require_array(network.index, "network.index", "u4", 2 * states + 1)
    require_array(network.arcs, "network.arcs", "i4", len(network.arcs), 4)


def check_chains(network: ChainedNetwork) -> None:
    require_array(network.chains, "network.chains", "i4", len(network.chains))
    require(len(network.finals) + len(network.chains) < 2**31, "its chains do not fit it")


def check_fst(fst: Fst, max_ilabel: int, max_olabel: int) -> None:
    flaw = fst.flaw(max_ilabel, max_olabel)
    require(flaw is None, str(flaw))


def check_bytes(part: WholeLm | TokenLm | StoredG2p, name: str) -> None:
    require_array(part.data, name, "u1", len(part.data))


def check_token_lm(lm: TokenLm, num_tokens: int) -> None:
    check_bytes(lm, "token_lm.data")
    require_array(lm.words, "token_lm.words", "i4", len(lm.words))
    require_array(lm.offsets, "token_lm.offsets", "i4", num_tokens + 1, below=len(lm.words) + 1)
    words = np.r_[lm.words, lm.separator]
    require(-1 <= words.min() <= words.max() < len(lm.vocabulary), "a token has a word outside its LM")
    require(lm.separator >= 0 or not (lm.separator_first or lm.separator_last), "its LM has no separator")


def check_hmms(hmms: Hmms) -> None:
    count, states = hmms.columns.shape
    require(count and 0 < states <= MAX_STATES and 0 < hmms.num_columns <= MAX_COLUMNS, "its HMMs have no usable size")
    require(-1 <= hmms.blank < hmms.num_columns and (states == 1 or not hmms.has_blank), "its blank is no column")
    require_array(hmms.columns, "hmms.columns", "i4", count, states, below=hmms.num_columns)
    require_array(hmms.topologies, "hmms.topologies", "i4", count, below=len(hmms.transitions))
    require_array(hmms.transitions, "hmms.transitions", "f4", len(hmms.transitions), states, states + 1)
    require(hmms.transitions.size < 2**31, "it has too many transition matrices")
    require(hmms.transitions.min() > -1e30, "a transition cost is not a number")
    require_array(hmms.marks, "hmms.marks", "u1", count, below=8)
    phones, phone_states = hmms.phone_columns.shape
    require(phones and 0 < phone_states <= MAX_STATES, "it has no phones")
    require_array(hmms.phones, "hmms.phones", "i4", count, below=phones + 1)
    require_array(hmms.phone_columns, "hmms.phone_columns", "i4", phones, phone_states, below=hmms.num_columns)
    if (variants := hmms.phone_variants) is not None:
        require_array(variants, "hmms.phone_variants", "i4", len(variants), 2)
        require_array(variants[:, 0], "hmms.phone_variants", "i4", len(variants), below=phones * phone_states)
        require_array(variants[:, 1], "hmms.phone_variants", "i4", len(variants), below=hmms.num_columns)


def check_model_tokens(tokens: StoredTokens, recipe: Provenance, hmms: Hmms, family: ModelFamily) -> None:
    require(recipe.fold and recipe.spelled and recipe.token_scheme, "it does not say how it is folded")
    require(not family.has_phones, "it is folded, but for a model of phones")
    require(len(hmms.phone_columns) == hmms.num_columns == NUM_FOLDED_UNITS, "it is folded, but not over bytes")
    require(0 <= tokens.blank < len(tokens.names) <= MAX_TOKENS + 1, "its model's blank is no token")
    require(0 < tokens.num_columns <= MAX_COLUMNS, "its model's frames have no usable size")
    require(family.always_folds or tokens.num_columns == len(tokens.names), "its model's tokens are not its columns")
    require(not (family.always_folds and recipe.second_blank is not None), "its blank is no column")


def check_words(words: Words) -> None:
    require(0 <= words.unknown < len(words.names), "its unknown word is outside the word table")


def _require_costs(array: np.ndarray, name: str, *shape: int) -> None:
    require_array(array, name, "f4", *shape)
    require(array.min(initial=0) > -1e30, f"{name} holds a cost that is not a number")


def check_units(units: Units) -> None:
    check_hmms(units.hmms)
    size = len(units.names)
    fillers = len(units.filler_phones)
    contexts = size if units.has_context and not units.rule else 1
    require_array(units.labels, "units.labels", "i4", NUM_PLACES, size, contexts, contexts, below=len(units.hmms) + 1)
    require(
        units.labels.all() and 0 <= units.silence < size == len(units.hmms.phone_columns), "its phones do not add up"
    )
    require_array(units.filler_phones, "units.filler_phones", "i4", fillers, below=size)
    _require_costs(units.filler_costs, "units.filler_costs", fillers)
    if units.silence_costs is not None:
        _require_costs(units.silence_costs, "units.silence_costs", 3, 2)
        require(fillers <= 1 and units.silence_costs.max() < 1e30, "its optional silence does not add up")
    if units.rule:
        _check_context_rule(units.rule, units)


def _check_context_rule(rule: ContextRule, units: Units) -> None:
    _, lefts = rule.rows.shape
    rows, rights = rule.labels.shape
    symbols = units.num_symbols
    require_array(rule.rows, "context.rows", "i4", symbols, lefts, below=rows)
    require_array(rule.labels, "context.labels", "i4", rows, rights, below=len(units.hmms) + 1)
    require_array(rule.left_classes, "context.left_classes", "i4", rows, below=lefts)
    require_array(rule.right_classes, "context.right_classes", "i4", symbols, below=rights)
    has_edges = 0 <= rule.left_edge < lefts and 0 <= rule.right_edge < rights
    require(has_edges and rule.labels.all() and rule.first_filler == symbols + 1, "its contexts do not add up")


def check_transitions(table: TransitionTable, hmms: Hmms) -> None:
    _, width = table.states.shape
    rows = len(table.ids)
    require(0 < width <= MAX_STATES and table.num_ids < 2**31, "its transitions have no usable size")
    require_array(table.states, "transitions.states", "i4", len(hmms), width, below=rows)
    require_array(table.ids, "transitions.ids", "i4", rows, width + 1, below=table.num_ids + 1)
    _require_costs(table.costs, "transitions.costs", rows, width + 1)
    require_array(table.pdfs, "transitions.pdfs", "i4", rows, 2, below=hmms.num_columns)


def check_phone_table(table: PhoneTable) -> None:
    require_array(table.places, "phone_table.places", "i4", len(table.names))
    require_array(table.is_silence, "phone_table.is_silence", "u1", len(table.names))
    require(table.phones and NO_PLACE <= table.places.min() <= table.places.max() <= NONWORD, "its phones lack places")


def check_word_table(table: WordTable, words: Words) -> None:
    require_array(table.numbers, "word_table.numbers", "i4", len(words.names), below=len(table.names))


def check_lexicon(lexicon: LexiconArrays, units: Units, num_words: int, may_be_empty: bool) -> None:
    count = len(lexicon.words)
    require_array(lexicon.words, "lexicon.words", "i4", count, below=num_words + 1)
    _require_costs(lexicon.costs, "lexicon.costs", count)
    if lexicon.pause_costs is not None:
        _require_costs(lexicon.pause_costs, "lexicon.pause_costs", count, 2)
    require_array(lexicon.offsets, "lexicon.offsets", "i4", count + 1, below=len(lexicon.phones) + 1)
    require_array(lexicon.phones, "lexicon.phones", "i4", lexicon.offsets[-1], below=len(units.names))
    lengths = np.diff(lexicon.offsets)
    require(count or not num_words or may_be_empty, "its lexicon is empty")
    for labels in (lexicon.guessed, lexicon.added):
        if labels is not None:
            require_array(labels, "a list of its words", "i4", len(labels), below=num_words + 1)
    require(((lengths > 0) & (lengths <= MAX_PHONES_IN_WORD)).all(), "a pronunciation has no usable length")
    require(
        lexicon.offsets[0] == 0 and lexicon.words.all() and (np.diff(lexicon.words) >= 0).all(),
        "its lexicon is out of order",
    )


def check_stored_lexicon(stored: StoredLexicon) -> None:
    count = len(stored.words)
    phones = stored.phones
    _require_costs(stored.costs, "a lexicon's costs", count)
    require_array(stored.offsets, "a lexicon's offsets", "i4", count + 1, below=len(phones) + 1)
    kind = "u1" if phones.dtype == "u1" else "i4"
    require_array(phones, "a lexicon's phones", kind, stored.offsets[-1], below=len(stored.phone_names))
    has_phones = stored.offsets[0] == 0 and (np.diff(stored.offsets) > 0).all() and all(stored.phone_names)
    require(has_phones and all(stored.words), "a pronunciation is empty")
    if stored.silence_costs is not None:
        _require_costs(stored.silence_costs, "a lexicon's silence costs", count, 4)


def check_slots(ports: Slots, names: Sequence[str], num_words: int) -> None:
    """The search checks the arcs as it reads them, as it does the network's."""
    require(set(names) <= set(ports.names), "it lacks a slot")
    beyond, entries, destinations = map(len, (ports.finals, ports.entries, ports.exits))
    num_contexts = len(ports.contexts)
    states = ports.network_states + beyond
    require(states < 2**31 and destinations * len(ports.names) < 2**31, "it has too many states")
    require_array(ports.labels, "slots.labels", "i4", len(ports.names), below=num_words + 1)
    require_array(ports.finals, "slots.finals", "f4", beyond)
    require_array(ports.index, "slots.index", "u4", 2 * beyond + 1)
    require_array(ports.arcs, "slots.arcs", "i4", len(ports.arcs), 4)
    require_array(ports.entries, "slots.entries", "i4", entries, 4)
    for column, limit in zip(ports.entries.T, (states, num_contexts, len(ports.names), destinations), strict=True):
        require_array(column, "slots.entries", "i4", entries, below=limit)
    require((np.diff(ports.entries[:, 0]) >= 0).all(), "its slots' entries are out of order")
    _require_costs(ports.entry_costs, "slots.entry_costs", entries)
    require_array(ports.exits, "slots.exits", "i4", destinations, num_contexts, below=states)
    _require_costs(ports.exit_finals, "slots.exit_finals", destinations)


def check_listed_words(listed: ListedWords, num_words: int) -> None:
    """Checks sizes alone, as reading the arrays would undo their mapping."""
    nodes = len(listed.words)
    histories = len(listed.suffixes)
    require_array(listed.starts, "lm.starts", "i8", len(listed.starts), below=nodes + 1)
    require(listed.starts[:3].tolist() == [0, 1, num_words + 1], "its LM has other words")
    require(len(listed.starts) > 3 and listed.starts[1:].min() > 0, "its LM has no histories")
    require_array(listed.words, "lm.words", "i4", nodes)
    require_array(listed.children, "lm.children", "i4", histories + 1)
    require_array(listed.suffixes, "lm.suffixes", "i4", histories)


def check_lm(lm: NgramModel) -> None:
    nodes = len(lm.words)
    histories = lm.num_histories
    size = len(lm.vocabulary)
    require_array(lm.starts, "lm.starts", "i8", lm.order + 2, below=nodes + 1)
    require(lm.starts[:3].tolist() == [0, 1, size + 1] and (np.diff(lm.starts) >= 0).all(), "its LM's orders overlap")
    require(lm.starts[-2:].tolist() == [histories, nodes], "its LM's orders do not add up")
    require_array(lm.words[1:], "lm.words", "i4", nodes - 1, below=size)
    require((lm.words[1 : size + 1] == np.arange(size)).all(), "its LM lacks a unigram")
    _require_costs(lm.costs, "lm.costs", nodes)
    _require_costs(lm.backoffs, "lm.backoffs", histories)
    require_array(lm.children, "lm.children", "i4", histories + 1, below=nodes + 1)
    require(
        (np.diff(lm.children) >= 0).all() and (lm.children[lm.starts[:-1]] == lm.starts[1:]).all(),
        "its n-grams are out of order",
    )
    require_array(lm.suffixes, "lm.suffixes", "i4", histories, below=histories)
    for order in range(1, lm.order):
        require(lm.suffixes[lm.level(order)].max(initial=0) < lm.starts[order], "its LM backs off in a circle")


def check_transducer(stored: Transducer, max_ilabel: int, max_olabel: int) -> None:
    states = len(stored.finals)
    require_array(stored.finals, "finals", "f4", states)
    require_array(stored.offsets, "offsets", "u4", states + 1)
    require_array(stored.arcs, "arcs", "i4", len(stored.arcs), 4)
    require_array(stored.rule_starts, "rule_starts", "i4", len(stored.rule_starts), below=states)
    check_fst(stored.fst(), max_ilabel, max_olabel)


def check_grammar(stored: Transducer, num_words: int) -> None:
    """The labels after the words call rules."""
    last_label = num_words + len(stored.rule_starts)
    check_transducer(stored, last_label, last_label)


def checked_layout(name: str, fst: Fst, max_ilabel: int, words: Sequence[str]) -> Fst:
    """Lays out a user's FST for the search, or raises `Error` with why no search could use it."""
    flaw = fst.flaw(max_ilabel, len(words) - 1)
    if not flaw:
        fst = _algorithms.lay_out(fst, LAYOUTS.index("breadth-first"))
        unnamed = next((n for n in np.flatnonzero(np.bincount(fst.arcs["olabel"])).tolist() if n and not words[n]), 0)
        flaws = {
            f"an arc has the output label {unnamed}, which is outside the word table": unnamed,
            "it is empty: no path reaches a final state": fst.finals.min() == np.inf,
            "it is empty: no arc reads a frame": not fst.arcs["ilabel"].any(),
            "it has a cycle of input epsilons": _algorithms.find_epsilon_cycle(fst) >= 0,
        }
        flaw = next((what for what, found in flaws.items() if found), None)
    if flaw:
        raise Error(f"{name}: cannot use this graph: {flaw}. Build it again, and give the tables that belong to it.")
    return fst
