"""A user's own G as the language of a graph: a `pywrapfst` acceptor, or a file such as Kaldi's G.fst."""

from lvwfst.base.problems import Error, StrPath, option
from lvwfst.compiler.language import FstLanguage, GrammarLanguage, Language, NgramLanguage
from lvwfst.formats.fst.openfst import PyFst, checked_arrays, to_pywrapfst
from lvwfst.formats.grammar.fst_grammar import LEAST_COST, acceptor_of, read_word_acceptor
from lvwfst.formats.grammar.word_acceptor import WordAcceptor
from lvwfst.graph._algorithms import find_epsilon_cycle
from lvwfst.graph.parts import SPELLED
from lvwfst.lm.build import build_model
from lvwfst.lm.from_fst import ngram_tables

# A grammar loses its epsilons, which can square its arcs.
MOST_GRAMMAR_ARCS = 1000


def _without_cycles(name: str, acceptor: WordAcceptor) -> FstLanguage:
    if find_epsilon_cycle(acceptor.fst) >= 0:
        raise Error(f"{name}: it has a cycle of arcs without words. Remove it with rmepsilon.")
    return FstLanguage(name, acceptor.vocabulary, acceptor.fst)


def language_of_fst(fst: PyFst, name: str = "G") -> FstLanguage:
    arrays, words = checked_arrays(name, fst), fst.output_symbols()
    if words is not None and words.member(SPELLED) and words.find(SPELLED) in arrays.arcs["olabel"]:
        raise Error(
            f"{name}: it has the path for unknown words, so it is no acceptor of words. Compose it with the L that it "
            f"came with, or start from a G made with {option('closed_vocabulary', True)}."
        )
    if not (trimmed := to_pywrapfst(arrays, fst.input_symbols(), words).connect()).num_states():
        raise Error(f"{name}: it accepts no sentence. Give it a path from its start to a final state.")
    return _without_cycles(name, acceptor_of(name, trimmed))


def language_of_file(path: StrPath, encoding: str | None) -> Language:
    """An n-gram model or a grammar, if it is one, since a graph keeps those for the other searches."""
    name, acceptor = str(path), read_word_acceptor(path, encoding)
    if found := ngram_tables(acceptor):
        return NgramLanguage(name, build_model(*found, name))
    fst = acceptor.fst
    if fst.num_arcs <= MOST_GRAMMAR_ARCS and min(fst.arcs["weight"].min(initial=0), fst.finals.min()) >= LEAST_COST:
        from lvwfst.lm.grammar import load_grammar

        return GrammarLanguage(name, load_grammar(path, encoding))
    return _without_cycles(name, acceptor)
