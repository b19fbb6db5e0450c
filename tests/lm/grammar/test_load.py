"""Phrase lists and OpenFst acceptors, telling formats apart, and damaged files of each."""

import gzip

import pytest

from lvwfst.base.problems import Error, OptionError
from lvwfst.formats.fst.openfst import require_pywrapfst
from lvwfst.lm.grammar import load_grammar
from tests.lm.grammar.languages import assert_error_or_valid, assert_well_formed, damaged, load_text, probabilities

FST_TEXT = "5 1 go go 0.693147\n1 2 #0 <eps>\n2 1 <eps> <eps>\n2 3 café café\n1 0.693147\n3\n"
LANGUAGE = {"go": 0.25, "go café": 0.5}
SYMBOLS = {"<eps>": 0, "go": 7, "café": 3, "#0": 9, "unused": 4}


def write_binary(folder, text=FST_TEXT, embedded=True, kind="vector"):
    pywrapfst = require_pywrapfst("This test")
    table = pywrapfst.SymbolTable()
    for word, label in SYMBOLS.items():
        table.add_symbol(word, label)
    compiler = pywrapfst.Compiler(isymbols=table, osymbols=table, keep_isymbols=embedded, keep_osymbols=embedded)
    compiler.write(text)
    pywrapfst.convert(compiler.compile(), kind).write(str(folder / "G.fst"))
    return folder / "G.fst"


def test_distinct_phrases_are_equally_likely(tmp_path):
    grammar = load_text(tmp_path, "# Doors\nopen\n\nopen  the\tdoor \r\n<s> open </s>\ngrammar school\n7 up")
    assert_well_formed(grammar)
    assert probabilities(grammar) == dict.fromkeys(["open", "open the door", "grammar school", "7 up"], 0.25)


def test_phrases_share_their_beginnings_and_ends(tmp_path):
    phrases = "".join(f"turn {state} light {number}\n" for state in ("on", "off") for number in range(50))
    assert load_text(tmp_path, phrases).expand(0).num_states == 5


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("\n# nothing\n", ":1: there are no phrases"),
        ("\n\\data\\\nngram 1=1\n", ":2: .*ARPA.*`lm`"),
        ('<?xml version="1.0"?>\n', "SRGS"),
        ("root ::= yes\n", "BNF"),
        ('["yes", "no"]\n', "JSON"),
        ("maybe\nyes | no\n", r":2: a phrase cannot hold '\|'"),
        ("0 1 5 5\n1\n", "numbers for labels"),
        ("0 1 a b\n1\n", ":1: .*not an acceptor"),
        ("0 1 a -inf\n1\n", "the cost -inf is below"),
        ("0 1 a\n1 2 b -2\n2 1 c 1.5\n2\n", "cycle of negative cost, -0.5 for '(b c|c b)'"),
        ("0 1 a\n1 2 b nan\n2\n", ":2: .*is not `from to word"),
        ("0 1 a\nx 2 b\n2\n", ":2: .*is not `from to word"),
        ("0 1 a\n1 2 b\n", "matches no sentence"),
    ],
)
def test_what_is_no_grammar_is_named(text, message, tmp_path):
    with pytest.raises(Error, match=message):
        load_text(tmp_path, text)


def test_only_jsgf_has_rules(tmp_path):
    with pytest.raises(OptionError, match="not JSGF"):
        load_text(tmp_path, "yes\n", rule="top")


@pytest.mark.parametrize("text", [FST_TEXT, "0\t1\tgo\t.693147\n1 3 café\n1 4 never Infinity\n1 6.93147e-1\n3\n4\n"])
def test_fst_text(text, tmp_path):
    grammar = load_text(tmp_path, text)
    assert_well_formed(grammar)
    assert probabilities(grammar) == LANGUAGE
    assert sorted(grammar.vocabulary) == ["café", "go"]


@pytest.mark.parametrize("kind", ["vector", "const"])
def test_binary_with_its_own_symbols(kind, tmp_path):
    assert probabilities(load_grammar(write_binary(tmp_path, kind=kind))) == LANGUAGE


def test_binary_with_symbols_beside_it(tmp_path):
    path, words = write_binary(tmp_path, embedded=False), tmp_path / "words.txt"
    with pytest.raises(Error, match="no symbol table"):
        load_grammar(path)
    for text, message in [("go 7\n", "lacks the labels '3', '9'"), ("go\n", ":1: "), ("a 1\nb 1\n", ":2: ")]:
        words.write_text(text)
        with pytest.raises(Error, match=message):
            load_grammar(path)
    words.write_text("".join(f"{word} {label}\n" for word, label in SYMBOLS.items()), encoding="utf-8")
    assert probabilities(load_grammar(path)) == LANGUAGE


@pytest.mark.parametrize(
    ("text", "message"), [("0 1 go café\n1\n", "not an acceptor"), ("0 0 go go -1\n0\n", "negative"), ("", "empty")]
)
def test_unusable_binaries(text, message, tmp_path):
    with pytest.raises(Error, match=message):
        load_grammar(write_binary(tmp_path, text))


SAMPLES = {
    "jsgf": b'#JSGF V1.0 UTF-8;\ngrammar g;\npublic <s> = /2/ a <s> [b]+ {t} | "c d" <g.t>;\n<t> = <t> e* | <NULL>;\n',
    "fsg": b"FSG_BEGIN g\nN 3\nS 0\nF 2\nT 0 1 0.5 a\nT 1 0 1.0\nT 0 1 0.5\nT 1 2 1e-1 b\nFSG_END\n",
    "fst text": FST_TEXT.encode(),
    "gzipped phrases": gzip.compress(b"open the door\nclose it\n", mtime=0),
    "phrases": b"open the door\nclose it\n",
}


@pytest.mark.parametrize("kind", [*SAMPLES, "binary"])
def test_damage_gives_an_error_or_a_valid_grammar(kind, tmp_path):
    data = SAMPLES.get(kind) or write_binary(tmp_path).read_bytes()
    for seed in range(250):
        (path := tmp_path / f"damaged{seed}").write_bytes(damaged(data, seed))
        assert_error_or_valid(path)
