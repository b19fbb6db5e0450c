"""Recognizes a grammar's format, and brings it into one form."""

import math
import os
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from lvwfst.base.files.binary import starts_with
from lvwfst.base.files.text import given_lines
from lvwfst.base.problems import Error, OptionError, StrPath, log, option
from lvwfst.formats.fst import openfst
from lvwfst.formats.fst.arrays import WEIGHT_GRID, FstParts
from lvwfst.formats.grammar.fst_grammar import (
    acceptor_of,
    looks_like_fst_text,
    parse_fst_text,
    read_word_acceptor,
    with_bounded_costs,
)
from lvwfst.formats.grammar.jsgf import Tag, looks_like_jsgf, parse_jsgf, read_grammar_text
from lvwfst.formats.grammar.jsgf_imports import JsgfLibrary
from lvwfst.formats.grammar.phrases import parse_phrases
from lvwfst.formats.grammar.sphinx_fsg import looks_like_fsg, parse_fsg
from lvwfst.formats.grammar.word_acceptor import WordAcceptor
from lvwfst.lm.grammar.model import Grammar
from lvwfst.lm.grammar.negative_costs import without_negative_costs
from lvwfst.lm.grammar.network import TooLargeError, TransitionNetwork
from lvwfst.lm.grammar.paths import trimmed, without_epsilons
from lvwfst.lm.grammar.readings import Reader, RuleRewriter, Unit, has_readings, phrase_labels, spoken_phrases
from lvwfst.lm.grammar.recursion import flattened
from lvwfst.lm.grammar.rules import RuleNetwork
from lvwfst.lm.grammar.tags import TaggedGrammar

GrammarSource = StrPath | Iterable[str] | openfst.PyFst
IN_MEMORY = "the grammar"


def load_grammar(
    source: GrammarSource,
    rule: str | None = None,
    slots: Collection[str] = (),
    reader: Reader | None = None,
) -> Grammar:
    """Takes a file, a list of phrases or a `pywrapfst` acceptor.

    `rule` names the JSGF rule to start from. By default each public rule counts. `slots`
    names the rules that are filled later. `reader` gives the readings of phrases and of the words of JSGF.
    """
    if isinstance(source, str | os.PathLike):
        return _from_file(source, rule, slots, reader)
    _refuse_rule(rule, IN_MEMORY)
    if openfst.is_pywrapfst(source):
        return _from_acceptor(IN_MEMORY, acceptor_of(IN_MEMORY, source))
    phrases = given_lines("grammar", source, "a file, a list of phrases or a pywrapfst acceptor")
    return _from_phrases(IN_MEMORY, IN_MEMORY, "\n".join(phrases), reader)


def _refuse_rule(rule: str | None, name: StrPath) -> None:
    if rule is not None:
        raise OptionError(f"{option('rule', rule)}: {name} is not JSGF, so it has no rules. Leave the option out.")


def _with_rarer_readings(source: str, build: Callable[[float], Grammar]) -> Grammar:
    """`build` takes the cost of a reading other than the usual one. They are free, unless there is no room for them."""
    try:
        return build(0)
    except TooLargeError as error:
        with _size_errors(source):
            grammar = build(math.inf)
        log.warning(
            f"{source} would expand to {error} with every reading of its numbers, so each has only its usual one. "
            "To keep them all, build long numbers from rules for their parts."
        )
        return grammar


def _from_phrases(source: str, path: StrPath, text: str, reader: Reader | None) -> Grammar:
    """A prefix tree has neither epsilons nor dead ends."""
    tree = parse_phrases(path, text, (lambda tokens: phrase_labels(reader.readings(tokens))) if reader else list)
    if not any(map(has_readings, tree.vocabulary)):
        return Grammar(tree.vocabulary, tree.fst, np.empty(0, np.int32), source)

    def build(rarer_cost: float) -> Grammar:
        spoken = spoken_phrases(TransitionNetwork.from_fst(tree.fst, len(tree.vocabulary)), tree.vocabulary, rarer_cost)
        words = list(map(str, spoken.labels))
        return Grammar(words, spoken.network.to_fst(len(words)), np.empty(0, np.int32), source)

    return _with_rarer_readings(source, build)


def _from_file(path: StrPath, rule: str | None, slots: Collection[str], reader: Reader | None) -> Grammar:
    """Tells JSGF, a Sphinx FSG, an OpenFst acceptor and a list of phrases apart by content."""
    text = None if starts_with(path, openfst.MAGIC) else read_grammar_text(path)
    if text is not None and looks_like_jsgf(text):
        return _from_jsgf(JsgfLibrary(parse_jsgf(path, text)), rule, slots, reader)
    _refuse_rule(rule, path)
    source = f"{path}: the grammar"
    if text is None:
        acceptor = read_word_acceptor(path)
    elif looks_like_fsg(text):
        acceptor = parse_fsg(path, text)
    elif looks_like_fst_text(text):
        acceptor = parse_fst_text(path, text)
    else:
        return _from_phrases(source, path, text, reader)
    return _from_acceptor(source, acceptor)


@contextmanager
def _size_errors(source: str) -> Iterator[None]:
    try:
        yield
    except TooLargeError as error:
        raise Error(f"{source} expands to {error}. Simplify it, or use an n-gram LM.") from None


def _from_jsgf(library: JsgfLibrary, name: str | None, slots: Collection[str], reader: Reader | None) -> Grammar:
    file, rule = top = library.top_rule(name)
    source = f"{file.path}:{rule.line}: <{rule.name}>"
    with _size_errors(source):
        rules = RuleNetwork(library, top, slots, reader)
        written = flattened(rules.network)

    def build(rarer_cost: float) -> Grammar:
        network, words = _spoken(written, list(rules.labels), reader, rarer_cost)
        remedy = "Give it an alternative that ends, without <VOID> or a weight of 0"
        grammar = _finished(source, list(map(str, words)), network, remedy)
        if not rules.has_tags:
            return grammar
        try:
            with_tags = RuleNetwork(library, top, slots, reader, keeps_tags=True)
            # Where two items can be said alike, the tags are of the one that is usually said so.
            spoken = _spoken(flattened(with_tags.network), list(with_tags.labels), reader, rarer_cost + WEIGHT_GRID)
        except TooLargeError as error:
            raise TooLargeError(f"{error} with its tags") from None
        return replace(grammar, tagged=_tagged(*spoken, grammar.vocabulary))

    return _with_rarer_readings(source, build)


def _spoken(
    network: TransitionNetwork, labels: list[Unit], reader: Reader | None, rarer_cost: float
) -> tuple[TransitionNetwork, list[Unit]]:
    if reader is None or all(isinstance(one, str | Tag) for one in labels):
        return network, labels
    spoken = RuleRewriter(network, labels, reader, rarer_cost).run()
    return spoken.network, list(spoken.labels)


def _tagged(network: TransitionNetwork, own_labels: Sequence[Unit], vocabulary: Sequence[str]) -> TaggedGrammar:
    """Gives the words the labels that they have without tags. One that no sentence has gets no arc."""
    tags = [one for one in own_labels if isinstance(one, Tag)]
    numbers: dict[Unit, int] = {one: label for label, one in enumerate([*vocabulary, *tags], 1)}
    calls = len(numbers) + 1 + np.arange(len(network.rule_starts))
    fst = network.to_fst(len(own_labels))
    labels = np.r_[0, [numbers.get(one, -1) for one in own_labels], calls][fst.arcs["ilabel"]]
    parts = FstParts(fst.num_states)
    parts.add(fst.sources(), labels, labels, np.where(labels < 0, np.inf, fst.arcs["weight"]), fst.arcs["next"])
    parts.finals[:] = fst.finals
    starts = np.array(network.rule_starts, np.int32)
    return TaggedGrammar(len(vocabulary), [tag.text for tag in tags], parts.build(fst.start), starts)


def _from_acceptor(source: str, acceptor: WordAcceptor) -> Grammar:
    with _size_errors(source):
        network = TransitionNetwork.from_fst(with_bounded_costs(source, acceptor.fst), len(acceptor.vocabulary))
        network = without_epsilons(trimmed(without_negative_costs(source, network, acceptor.vocabulary)))
    return _finished(source, acceptor.vocabulary, network, "Connect its start to a final state")


def _finished(source: str, words: Sequence[str], network: TransitionNetwork, remedy: str) -> Grammar:
    """Keeps only the words that can be said, so that the others need no pronunciation."""
    live = set(network.reachable([network.start, *network.rule_starts]))
    network.arcs = [arcs if state in live else [] for state, arcs in enumerate(network.arcs)]
    fst = network.to_fst(len(words))
    labels = fst.arcs["ilabel"]
    kept = np.ones(1 + len(words) + len(network.rule_starts), bool)
    kept[1 : 1 + len(words)] = False
    kept[labels] = True
    vocabulary = [word for word, used in zip(words, kept[1:], strict=False) if used]
    if not vocabulary:
        raise Error(f"{source} matches no sentence with a word in it. {remedy}.")
    labels = (np.cumsum(kept) - 1)[labels]
    return Grammar(
        vocabulary, fst.with_arcs(ilabel=labels, olabel=labels), np.array(network.rule_starts, np.int32), source
    )
