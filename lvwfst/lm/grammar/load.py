"""Recognizes a grammar's format, and brings it into one form."""

import os
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from lvwfst.formats import openfst
from lvwfst.formats.binary import starts_with
from lvwfst.formats.fst import FstParts
from lvwfst.formats.fst_grammar import (
    acceptor_of,
    looks_like_fst_text,
    parse_fst_text,
    read_word_acceptor,
    with_bounded_costs,
)
from lvwfst.formats.jsgf import Tag, looks_like_jsgf, parse_jsgf, read_grammar_text
from lvwfst.formats.jsgf_imports import JsgfLibrary
from lvwfst.formats.phrases import SpokenForm, parse_phrases
from lvwfst.formats.sphinx_fsg import looks_like_fsg, parse_fsg
from lvwfst.formats.text import given_lines
from lvwfst.formats.word_acceptor import WordAcceptor
from lvwfst.lm.grammar.model import Grammar
from lvwfst.lm.grammar.negative_costs import without_negative_costs
from lvwfst.lm.grammar.network import Network, TooLargeError
from lvwfst.lm.grammar.paths import trimmed, without_epsilons
from lvwfst.lm.grammar.recursion import flattened
from lvwfst.lm.grammar.rules import RuleNetwork
from lvwfst.lm.grammar.tags import TaggedGrammar
from lvwfst.problems import Error, OptionError, StrPath, option

GrammarSource = StrPath | Iterable[str] | openfst.PyFst
IN_MEMORY = "the grammar"


def load_grammar(
    source: GrammarSource,
    encoding: str | None = None,
    rule: str | None = None,
    slots: Collection[str] = (),
    spoken: SpokenForm = list,
) -> Grammar:
    """Takes a file, a list of phrases or a `pywrapfst` acceptor.

    `rule` names the JSGF rule to start from. By default each public rule counts. `slots`
    names the rules that are filled later. `spoken` is applied to each phrase, and to each word of JSGF.
    """
    if isinstance(source, str | os.PathLike):
        return _from_file(source, encoding, rule, slots, spoken)
    _refuse_rule(rule, IN_MEMORY)
    if openfst.is_pywrapfst(source):
        return _from_acceptor(IN_MEMORY, acceptor_of(IN_MEMORY, source))
    phrases = given_lines("grammar", source, "a file, a list of phrases or a pywrapfst acceptor")
    return _from_phrases(IN_MEMORY, parse_phrases(IN_MEMORY, "\n".join(phrases), spoken))


def _refuse_rule(rule: str | None, name: StrPath) -> None:
    if rule is not None:
        raise OptionError(f"{option('rule', rule)}: {name} is not JSGF, so it has no rules. Leave the option out.")


def _from_phrases(source: str, acceptor: WordAcceptor) -> Grammar:
    """A prefix tree has neither epsilons nor dead ends."""
    return Grammar(acceptor.vocabulary, acceptor.fst, np.empty(0, np.int32), source)


def _from_file(
    path: StrPath, encoding: str | None, rule: str | None, slots: Collection[str], spoken: SpokenForm
) -> Grammar:
    """Tells JSGF, a Sphinx FSG, an OpenFst acceptor and a list of phrases apart by content."""
    text = None if starts_with(path, openfst.MAGIC) else read_grammar_text(path, encoding)
    if text is not None and looks_like_jsgf(text):
        return _from_jsgf(JsgfLibrary(parse_jsgf(path, text), encoding), rule, slots, spoken)
    _refuse_rule(rule, path)
    source = f"{path}: the grammar"
    if text is None:
        acceptor = read_word_acceptor(path, encoding)
    elif looks_like_fsg(text):
        acceptor = parse_fsg(path, text)
    elif looks_like_fst_text(text):
        acceptor = parse_fst_text(path, text)
    else:
        return _from_phrases(source, parse_phrases(path, text, spoken))
    return _from_acceptor(source, acceptor)


@contextmanager
def _size_errors(source: str) -> Iterator[None]:
    try:
        yield
    except TooLargeError as error:
        raise Error(f"{source} expands to {error}. Simplify it, or use an n-gram LM.") from None


def _from_jsgf(library: JsgfLibrary, name: str | None, slots: Collection[str], spoken: SpokenForm) -> Grammar:
    file, rule = top = library.top_rule(name)
    source = f"{file.path}:{rule.line}: <{rule.name}>"
    with _size_errors(source):
        rules = RuleNetwork(library, top, slots, spoken)
        network = flattened(rules.network)
    remedy = "Give it an alternative that ends, without <VOID> or a weight of 0"
    grammar = _finished(source, list(map(str, rules.labels)), network, remedy)
    if not rules.has_tags:
        return grammar
    try:
        return replace(grammar, tagged=_tagged(RuleNetwork(library, top, slots, spoken, True), grammar.vocabulary))
    except TooLargeError as error:
        raise Error(f"{source} expands to {error} with its tags. Simplify it, or take tags out.") from None


def _tagged(rules: RuleNetwork, vocabulary: Sequence[str]) -> TaggedGrammar:
    """Gives the words the labels that they have without tags. One that no sentence has gets no arc."""
    network, tags = flattened(rules.network), [one for one in rules.labels if isinstance(one, Tag)]
    numbers = {one: label for label, one in enumerate([*vocabulary, *tags], 1)}
    calls = len(numbers) + 1 + np.arange(len(network.rule_starts))
    fst = network.to_fst(len(rules.labels))
    labels = np.r_[0, [numbers.get(one, -1) for one in rules.labels], calls][fst.arcs["ilabel"]]
    parts = FstParts(fst.num_states)
    parts.add(fst.sources(), labels, labels, np.where(labels < 0, np.inf, fst.arcs["weight"]), fst.arcs["next"])
    parts.finals[:] = fst.finals
    starts = np.array(network.rule_starts, np.int32)
    return TaggedGrammar(len(vocabulary), [tag.text for tag in tags], parts.build(fst.start), starts)


def _from_acceptor(source: str, acceptor: WordAcceptor) -> Grammar:
    with _size_errors(source):
        network = Network.from_fst(with_bounded_costs(source, acceptor.fst), len(acceptor.vocabulary))
        network = without_epsilons(trimmed(without_negative_costs(source, network, acceptor.vocabulary)))
    return _finished(source, acceptor.vocabulary, network, "Connect its start to a final state")


def _finished(source: str, words: Sequence[str], network: Network, remedy: str) -> Grammar:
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
