"""Answers questions about a graph's arcs and paths, in words and phones."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lvwfst.acoustic.hmm.topology import Topology
from lvwfst.acoustic.hmm.units import Hmms
from lvwfst.base.problems import Error, examples
from lvwfst.formats.fst.arrays import ARC
from lvwfst.graph import _algorithms, checks
from lvwfst.graph.checks import damage_errors
from lvwfst.graph.data import GraphData
from lvwfst.graph.language import StoredNgrams, StoredTokenLm, StoredWholeLm
from lvwfst.text.casing import CaseMatcher


class Arc(NamedTuple):
    """An arc of a graph, as `Graph.arcs` gives it.

    Attributes:
        hmm: The input label. 0 reads no frame.
        columns: The score column of each of the HMM's states. In a folded graph, the byte that it reads.
        word: The word that the arc outputs, if any.
        weight: Its cost.
        next_state: Where it leads.
        phones: What it reads: one phone or token, or with context="runtime" a chain of them.

    Example:
        >>> import lvwfst
        >>> graph = lvwfst.compile_graph(tokens=["<blk>", "a"], grammar=["a"])
        >>> [(arc.phones, arc.columns, arc.word) for arc in graph.arcs(graph.start)]
        [(('a',), (1,), 'a')]
    """

    hmm: int
    columns: tuple[int, ...]
    word: str | None
    weight: float
    next_state: int
    phones: tuple[str, ...]


def check_state(graph: GraphData, state: int) -> None:
    if not isinstance(state, int | np.integer) or not 0 <= state < graph.num_states:
        raise Error(f"{graph.name}: there is no state {state}. States run from 0 to {graph.num_states - 1}.")


def arcs_of(graph: GraphData, state: int) -> list[Arc]:
    check_state(graph, state)
    first, _, end = graph.network.index[2 * state : 2 * state + 3]
    with damage_errors(graph.name):
        return [_arc(graph, *fields) for fields in graph.network.arcs[first:end].reshape(-1).view(ARC).tolist()]


def _arc(graph: GraphData, label: int, word: int, weight: float, state: int) -> Arc:
    checks.require(min(label, word, state) >= 0, "an arc has a negative label or state")
    word = 0 if word in graph.language.backoff_labels else word
    names = graph.units.names if graph.is_compiled else ()
    columns: tuple[int, ...] = ()
    if graph.has_phone_network:
        symbols, word, state = _follow_chain(graph, label, word, state)
        phones = [(symbol - 1) % len(names) for symbol in symbols if symbol]
    else:
        columns = _columns(graph.hmms, label - 1) if label else ()
        phones = [graph.hmms.phones[label - 1]] if label else []
    sounds = tuple(names[phone] for phone in phones if phone < len(names))
    return Arc(label, columns, graph.words.names[word] if word else None, weight, state, sounds)


def _columns(hmms: Hmms, hmm: int) -> tuple[int, ...]:
    """Without the padding of a short HMM."""
    states = Topology.of(np.isfinite(hmms.transitions[hmms.topologies[hmm]])).states
    return tuple(hmms.columns[hmm, :states].tolist())


def _follow_chain(graph: GraphData, symbol: int, word: int, state: int) -> tuple[list[int], int, int]:
    symbols = [symbol]
    while state >= graph.num_states:
        checks.require(len(symbols) <= checks.MAX_PHONES_IN_WORD + 1, "a chain of arcs has no end")
        symbol, after, target = graph.chains[state - graph.num_states :][:3].tolist()
        symbols.append(symbol)
        word, state = (word, state + 1) if after > 0 else (word or -after, target)
    return symbols, word, state


def _whole_lm_correction(graph: GraphData, lm: StoredWholeLm, labels: np.ndarray) -> float:
    """Trades what the pruned LM charges on the network's best path for the whole LM's cost."""
    exact = lm.lm_cost([graph.words.names[label] for label in labels])
    if not np.isfinite(exact):
        raise Error(f"{graph.name}: its LM gives this sentence no probability. Compile it with an LM that backs off.")
    return exact - _algorithms.output_cost(lm.pruned.without_outputs(lm.backoff_labels), labels)[0]


def _best_path(graph: GraphData, labels: np.ndarray) -> tuple[float, int]:
    """As `output_cost`, with the graph's own back-off."""
    checked = graph.fst
    if not (isinstance(graph.language, StoredNgrams) and graph.language.listed_words):
        return _algorithms.output_cost(checked, labels)
    with damage_errors(graph.name):
        return _algorithms.output_cost(graph.network.fst(), labels, graph.language.listed_words)


def _cost_of_letters(graph: GraphData, lm: StoredTokenLm, words: Sequence[str]) -> float:
    table = lm.table
    if table.separator < 0:
        raise Error(
            f"{graph.name}: its LM is over tokens, so a sentence's cost depends on how it is cut into them. "
            "Give the tokens to `LanguageModel.cost`."
        )
    text = " " * table.separator_first + " ".join(words) + " " * table.separator_last if words else ""
    by_case = CaseMatcher(table.vocabulary)
    letters = [table.vocabulary[table.separator] if one == " " else by_case.get(one) or one for one in text]
    if missing := [letter for letter in letters if letter not in lm.whole.word_ids]:
        raise Error(f"{graph.name}: its LM lacks {examples(missing)}. Compile it with an LM that has every letter.")
    return lm.whole.sentence_cost(letters)


def sentence_cost(graph: GraphData, words: Sequence[str]) -> float:
    if isinstance(graph.language, StoredTokenLm):
        return _cost_of_letters(graph, graph.language, words)
    labels = graph.words.labels_of(words)
    if not labels.all():
        missing = examples(word for word, label in zip(words, labels, strict=True) if not label)
        raise Error(f"{graph.name}: its vocabulary lacks {missing}. Compile it with an LM that has every word.")
    cost, matched = _best_path(graph, labels)
    if cost < np.inf:
        lm = graph.language
        return cost + _whole_lm_correction(graph, lm, labels) if isinstance(lm, StoredWholeLm) else cost
    if matched == len(words):
        raise Error(f"{graph.name}: no sentence ends after {' '.join(words[-3:])!r}. Add the words that must follow.")
    if not (graph.fst.arcs["olabel"] == labels[matched]).any():
        raise Error(f"{graph.name}: {words[matched]!r} has no pronunciation or no probability. Add it, and recompile.")
    raise Error(f"{graph.name}: {words[matched]!r} cannot follow {' '.join(words[:matched])!r} in this language.")
