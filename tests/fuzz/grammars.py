"""Samples of grammars."""

from unittest import mock

import pywrapfst

from lvwfst.compiler.words.grammar_reader import GrammarReader
from lvwfst.compiler.words.phrase_reader import PhraseReader
from lvwfst.formats.fst.openfst import symbol_table
from lvwfst.formats.fst.symbols import read_symbols
from lvwfst.lm.grammar import load_grammar, tags
from tests.formats.checks import written
from tests.formats.test_openfst import aligned
from tests.fuzz.samples import folder_samples, sample

JSGF = r"""#JSGF V1.0 ISO8859-1 en;
grammar main; // A note
import <com.drinks.*>;
/* Another */
public <order> = /2/ <drink>+ {a\}} [please] {b} | /0.5f/ "no \"more" (<x> | <NULL>)* | /0/ <VOID>;
"""
IMPORTED = "grammar com.drinks;\nimport <main.order>;\npublic <drink> = tea {t} | <com.drinks.hot>;\n<hot> = café;"
RECURSIVE = "public <a> = x {l} <a> y {r} | <b>;\n<b> = <b> z {} | z <c>;\npublic <c> = [w <b>];"
WRITTEN = 'public <a> = (May {m} | St. | $2) [3 | million] "+44 (0)20" 7946 0958 x1 ("1/2" kg | 7:30 pm)*;'
GERMAN = "am 3. Mai 1984\n1984 Menschen, die 1980er\nTel. 030/123456\n"
FSG = "# Tea\nFSG_BEGIN a\nNUM_STATES 3\nS 0\nFINAL_STATE 2\nTRANSITION 0 1 0.5 tea\nT 1 2 1\nT 1 0 0.1 or\nFSG_END\n"
ACCEPTOR = "0 1 tea 0.5\n1 2 <eps> -1\n1 0 or\n2 1.5\n"
TRANSDUCER = "0 1 1 1 0.5\n1 2 0 0\n1 1 2 2\n2\n"
WORDS = "<eps> 0\ntea 1\nor 2\n#0 3\n"


def use_grammar(path, slots=(), language=None):
    reader = language and GrammarReader(PhraseReader(lambda: {"the", "of", "oh", "may", "third"}, language, None))
    grammar = load_grammar(path, slots=slots, reader=reader)
    if grammar.tagged:
        # Words that are no sentence can use up the whole limit, which takes seconds.
        with mock.patch.object(tags, "ITEMS_PER_WORD", 500):
            grammar.tagged.tags_of([1])
            grammar.tagged.tags_of([len(grammar.vocabulary), 1], is_whole=False)
    assert grammar.expand(1).flaw(len(grammar.vocabulary), len(grammar.vocabulary)) is None


def jsgf(folder):
    files = {"main.gram": JSGF, "com/drinks.gram": IMPORTED}
    yield from folder_samples(folder, files, lambda _: use_grammar(folder / "main.gram", ["x"]))
    yield sample(folder / "recursive.gram", RECURSIVE, use_grammar)
    yield sample(folder / "written.gram", WRITTEN, lambda path: use_grammar(path, language="en"))
    yield sample(folder / "tiny.gram", "public <a> = b {c};", use_grammar)


def text_grammars(folder):
    yield sample(folder / "g.fsg", FSG, use_grammar)
    yield sample(folder / "acceptor.txt", ACCEPTOR, use_grammar)
    yield sample(folder / "phrases.txt", "# A note\nlights on\nlights off\ncafé\n", use_grammar)
    yield sample(folder / "german.txt", GERMAN, lambda path: use_grammar(path, language="de"))
    yield sample(folder / "transducer.txt", "0 1 tea tea 0.5\n1 0 #0 <eps>\n1 Infinity\n0\n", use_grammar)


def binary_grammars(folder):
    table = symbol_table("words", read_symbols(written(folder / "words.txt", WORDS)))
    compiler = pywrapfst.Compiler()
    compiler.write(TRANSDUCER)
    fst = compiler.compile()
    yield sample(folder / "aligned.fst", aligned(fst), use_grammar)
    yield sample(folder / "plain.fst", fst.write_to_string(), use_grammar)
    fst.set_input_symbols(table).set_output_symbols(table)
    for kind in ("vector", "const"):
        yield sample(folder / f"{kind}.fst", pywrapfst.convert(fst, kind).write_to_string(), use_grammar)
