"""Recognizes a grammar's format, and brings it into one form."""

import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from lvwfst.formats import openfst
from lvwfst.formats.binary import starts_with
from lvwfst.formats.fst_grammar import (
    acceptor_of,
    looks_like_fst_text,
    parse_fst_text,
    read_fst_grammar,
    without_negative_costs,
)
from lvwfst.formats.jsgf import looks_like_jsgf, parse_jsgf, read_grammar_text
from lvwfst.formats.jsgf_imports import JsgfLibrary
from lvwfst.formats.phrases import parse_phrases
from lvwfst.formats.sphinx_fsg import looks_like_fsg, parse_fsg
from lvwfst.formats.text import given_lines
from lvwfst.formats.word_acceptor import WordAcceptor
from lvwfst.lm.grammar.model import Grammar
from lvwfst.lm.grammar.network import Network, TooLargeError
from lvwfst.lm.grammar.paths import trimmed, without_epsilons
from lvwfst.lm.grammar.recursion import flattened
from lvwfst.lm.grammar.rules import rule_network
from lvwfst.memory import collector_paused
from lvwfst.problems import Error, OptionError, StrPath, option

GrammarSource = StrPath | Iterable[str] | openfst.PyFst
IN_MEMORY = "the grammar"


@collector_paused()
def load_grammar(source: GrammarSource, encoding: str | None = None, rule: str | None = None) -> Grammar:
    """Takes a file, a list of phrases or a `pywrapfst` acceptor.

    `rule` names the JSGF rule to start from. The default is the public rule that PocketSphinx would take.
    """
    if isinstance(source, str | os.PathLike):
        return _from_file(source, encoding, rule)
    _refuse_rule(rule, IN_MEMORY)
    if openfst.is_pywrapfst(source):
        return _from_acceptor(IN_MEMORY, without_negative_costs(IN_MEMORY, acceptor_of(IN_MEMORY, source)))
    phrases = given_lines("grammar", source, "a file, a list of phrases or a pywrapfst acceptor")
    return _from_phrases(IN_MEMORY, parse_phrases(IN_MEMORY, "\n".join(phrases)))


def _refuse_rule(rule: str | None, name: StrPath) -> None:
    if rule is not None:
        raise OptionError(f"{option('rule', rule)}: {name} is not JSGF, so it has no rules. Leave the option out.")


def _from_phrases(source: str, acceptor: WordAcceptor) -> Grammar:
    """A prefix tree has neither epsilons nor dead ends."""
    return Grammar(acceptor.vocabulary, acceptor.fst, np.empty(0, np.int32), source)


def _from_file(path: StrPath, encoding: str | None, rule: str | None) -> Grammar:
    """Tells JSGF, a Sphinx FSG, an OpenFst acceptor and a list of phrases apart by content."""
    text = None if starts_with(path, openfst.MAGIC) else read_grammar_text(path, encoding)
    if text is not None and looks_like_jsgf(text):
        return _from_jsgf(JsgfLibrary(parse_jsgf(path, text), encoding), rule)
    _refuse_rule(rule, path)
    source = f"{path}: the grammar"
    if text is None:
        acceptor = read_fst_grammar(path, encoding)
    elif looks_like_fsg(text):
        acceptor = parse_fsg(path, text)
    elif looks_like_fst_text(text):
        acceptor = parse_fst_text(path, text)
    else:
        return _from_phrases(source, parse_phrases(path, text))
    return _from_acceptor(source, acceptor)


@contextmanager
def _size_errors(source: str) -> Iterator[None]:
    try:
        yield
    except TooLargeError as error:
        raise Error(f"{source} expands to {error}. Simplify it, or use an n-gram LM.") from None


def _from_jsgf(library: JsgfLibrary, name: str | None) -> Grammar:
    file, rule = top = library.top_rule(name)
    source = f"{file.path}:{rule.line}: <{rule.name}>"
    with _size_errors(source):
        words, rules = rule_network(library, top)
        network = flattened(rules)
    return _finished(source, words, network, "Give it an alternative that ends, without <VOID> or a weight of 0")


def _from_acceptor(source: str, acceptor: WordAcceptor) -> Grammar:
    with _size_errors(source):
        network = without_epsilons(trimmed(Network.from_fst(acceptor.fst, len(acceptor.vocabulary))))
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
