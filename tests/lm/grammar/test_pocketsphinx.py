"""PocketSphinx as the oracle for what a JSGF file means."""

import random

import pocketsphinx
import pytest

from lvwfst.formats.jsgf import parse_jsgf
from lvwfst.formats.openfst import require_pywrapfst, to_pywrapfst
from lvwfst.lm.grammar import load_grammar
from tests.lm.grammar.languages import load_text, sentences


@pytest.fixture(scope="module")
def decoder():
    return pocketsphinx.Decoder(lm=None, dict=None, loglevel="FATAL")


def their_fsg(path, rule, folder):
    # Before 5.1, an FSG does not keep its LogMath alive.
    jsgf, logmath = pocketsphinx.Jsgf(str(path)), pocketsphinx.LogMath()
    fsg = jsgf.build_fsg(jsgf.get_rule(f"{jsgf.get_name()}.{rule}"), logmath, 1.0)
    fsg.writefile(str(folder / "theirs.fsg"))
    return folder / "theirs.fsg"


def their_default_rule(decoder, path, folder):
    for word in load_grammar(path).vocabulary:
        if decoder.lookup_word(word) is None:
            decoder.add_word(word, "AH", False)
    decoder.add_jsgf_file("search", str(path))
    decoder.get_fsg("search").writefile(str(folder / "default.fsg"))
    return (folder / "default.fsg").read_text().split()[1].strip("<>").rpartition(".")[2]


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


def test_every_rule_of_the_sample_grammars_has_the_same_language(corpora, decoder, tmp_path):
    paths = sorted(corpora.glob("jsgf/**/*.gram"))
    assert paths
    for path in paths:
        assert_same_language(load_grammar(path), their_fsg(path, their_default_rule(decoder, path, tmp_path), tmp_path))
        for rule in parse_jsgf(path, path.read_text()).rules:
            fsg, grammar = their_fsg(path, rule, tmp_path), load_grammar(path, rule=rule)
            assert_same_language(grammar, fsg)
            assert_same_language(load_grammar(fsg), fsg)


def test_weights_mean_the_same(tmp_path):
    grammar = load_text(tmp_path, "#JSGF V1.0; grammar g; public <s> = /3/ a [b | /2/ c] | (d | e)+ f* | /0.5/ g;")
    theirs = load_grammar(their_fsg(tmp_path / "test.gram", "s", tmp_path))
    assert sentences(grammar, 4) == pytest.approx(sentences(theirs, 4), abs=0.01)


def test_the_same_public_rule_is_the_default(decoder, tmp_path):
    rng = random.Random(0)
    for _ in range(25):
        names = sorted({"".join(rng.choices("abcXYZ_", k=rng.randint(1, 30))) for _ in range(rng.randint(2, 40))})
        rules = "".join(f"public <{name}> = w{number};\n" for number, name in enumerate(names))
        grammar = load_text(tmp_path, f"#JSGF V1.0;\ngrammar com.example;\n{rules}")
        assert grammar.vocabulary == [f"w{names.index(their_default_rule(decoder, tmp_path / 'test.gram', tmp_path))}"]
