"""PocketSphinx as the oracle for what a JSGF file means."""

import pocketsphinx
import pytest

from lvwfst.formats.fst.openfst import require_pywrapfst, to_pywrapfst
from lvwfst.formats.grammar.jsgf import parse_jsgf
from lvwfst.lm.grammar import load_grammar
from tests.lm.grammar.languages import load_text, sentences


def their_fsg(path, rule, folder):
    # Before 5.1, an FSG does not keep its LogMath alive.
    jsgf, logmath = pocketsphinx.Jsgf(str(path)), pocketsphinx.LogMath()
    fsg = jsgf.build_fsg(jsgf.get_rule(f"{jsgf.get_name()}.{rule}"), logmath, 1.0)
    fsg.writefile(str(folder / "theirs.fsg"))
    return folder / "theirs.fsg"


def assert_same_language(grammar, fsg_path):
    """The FSG is read and optimized without any of our grammar code."""
    pywrapfst = require_pywrapfst("This test")
    lines = [line.split() for line in fsg_path.read_text().splitlines()]
    header = {fields[0]: fields[-1] for fields in lines if fields}
    theirs = pywrapfst.VectorFst()
    theirs.add_states(int(header["NUM_STATES"]))
    theirs.set_start(int(header["START_STATE"]))
    theirs.set_final(int(header["FINAL_STATE"]))
    for _, source, target, _, *word in (fields for fields in lines if fields[:1] == ["TRANSITION"]):
        label = 1 + grammar.vocabulary.index(word[0]) if word else 0
        theirs.add_arc(int(source), pywrapfst.Arc(label, label, 0, int(target)))
    ours = pywrapfst.arcmap(to_pywrapfst(grammar.expand(0)), map_type="rmweight")
    assert pywrapfst.equivalent(pywrapfst.determinize(ours), pywrapfst.determinize(theirs.rmepsilon()))


def test_every_rule_of_the_sample_grammars_has_the_same_language(corpora, tmp_path):
    paths = sorted(corpora.glob("jsgf/**/*.gram"))
    assert paths
    for path in paths:
        for rule in parse_jsgf(path, path.read_text()).rules:
            fsg, grammar = their_fsg(path, rule, tmp_path), load_grammar(path, rule=rule)
            assert_same_language(grammar, fsg)
            assert_same_language(load_grammar(fsg), fsg)


def test_weights_mean_the_same(tmp_path):
    grammar = load_text(tmp_path, "#JSGF V1.0; grammar g; public <s> = /3/ a [b | /2/ c] | (d | e)+ f* | /0.5/ g;")
    theirs = load_grammar(their_fsg(tmp_path / "test.gram", "s", tmp_path))
    assert sentences(grammar, 4) == pytest.approx(sentences(theirs, 4), abs=0.01)
