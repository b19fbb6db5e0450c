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
    arrays = checked_arrays(name, fst)
    words = fst.output_symbols()
    if words is not None and words.member(SPELLED) and words.find(SPELLED) in arrays.arcs["olabel"]:
        raise Error(
            f"{name}: it has the path for unknown words, so it is no acceptor of words. Compose it with the L that it "
            f"came with, or start from a G made with {option('closed_vocabulary', True)}."
        )
    trimmed = to_pywrapfst(arrays, fst.input_symbols(), words).connect()
    if not trimmed.num_states():
        raise Error(f"{name}: it accepts no sentence. Give it a path from its start to a final state.")
    return _without_cycles(name, acceptor_of(name, trimmed))


def language_of_file(path: StrPath) -> Language:
    """An n-gram model or a grammar, if it is one, since a graph keeps those for the other searches."""
    name = str(path)
    acceptor = read_word_acceptor(path)
    if found := ngram_tables(acceptor):
        return NgramLanguage(name, build_model(*found, name), is_from_fst=True)
    fst = acceptor.fst
    if fst.num_arcs <= MOST_GRAMMAR_ARCS and min(fst.arcs["weight"].min(initial=0), fst.finals.min()) >= LEAST_COST:
        from lvwfst.lm.grammar import load_grammar

        grammar = load_grammar(path)
        return GrammarLanguage(name, grammar, users_words=grammar.vocabulary)
    return _without_cycles(name, acceptor)
