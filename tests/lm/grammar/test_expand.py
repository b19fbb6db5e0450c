import random

import pytest

from lvwfst.base.problems import Error, OptionError
from lvwfst.formats.fst.openfst import require_pywrapfst, to_pywrapfst
from lvwfst.lm.grammar import network
from tests.lm.grammar.languages import (
    assert_trimmed_acceptor,
    assert_well_formed,
    is_deterministic,
    load_text,
    sentences,
)


@pytest.mark.parametrize(
    ("rules", "expected"),
    [
        ("<s> = a <s> | b;", "b,a b,a a b"),
        ("<s> = a [<s>];", "a,a a,a a a"),
        ("<s> = a <s> <e> | b; <e> = <NULL>;", "b,a b,a a b"),
        ("<s> = <t> c; <t> = a <u>; <u> = b <t> | <NULL>;", "a c"),
        ("<s> = <s> a | b;", "b,b a,b a a"),
        ("<s> = [<s>] a;", "a,a a,a a a"),
        ("<s> = <t> a | c; <t> = <s> b | d;", "c,d a,c b a"),
        ("<s> = <t> | a <s>; <t> = <s> | b;", "b,a b,a a b"),
        ("<s> = a <s> b <VOID> | c;", "c"),
        ("<s> = ([a]*)+;", ",a,a a,a a a"),
    ],
)
def test_only_embedded_recursion_needs_calls(rules, expected, tmp_path):
    grammar = load_text(tmp_path, f"public {rules}")
    assert_well_formed(grammar)
    assert not grammar.is_recursive
    assert set(sentences(grammar, 3, grammar.expand(0))) == set(expected.split(","))


@pytest.mark.parametrize("depth", [0, 1, 3])
def test_embedded_recursion_is_cut_at_the_depth(depth, tmp_path):
    grammar = load_text(tmp_path, "public <s> = a <s> b | <c>; <c> = c;")
    nested = [" ".join("a" * n + "c" + "b" * n) for n in range(6)]
    assert grammar.is_recursive
    assert set(sentences(grammar, 11)) == set(nested)
    assert set(sentences(grammar, 11, grammar.expand(depth))) == set(nested[: depth + 1])


def test_too_small_a_depth_is_named(tmp_path):
    grammar = load_text(tmp_path, "public <s> = a <t> b; <t> = c <s> d | e;")
    with pytest.raises(Error, match=r"test.gram:1: <s> has no sentence within max_depth=0"):
        grammar.expand(0)
    with pytest.raises(OptionError, match="negative"):
        grammar.expand(-1)


def test_a_grammar_with_no_deterministic_form_stays_nondeterministic(tmp_path):
    grammar = load_text(tmp_path, "public <s> = a (/9/ b | x)* c | a (b | /9/ x)* d;")
    fst = grammar.expand(0)
    assert not is_deterministic(fst)
    assert_trimmed_acceptor(fst, len(grammar.vocabulary))
    assert sentences(grammar, 5, fst) == pytest.approx(sentences(grammar, 5))


@pytest.mark.parametrize("seed", range(30))
def test_as_small_as_openfst_makes_it(seed, tmp_path):
    pywrapfst, rng = require_pywrapfst("This test"), random.Random(seed)
    arcs = "".join(f"{state} {rng.randrange(7)} {rng.choice('ab')}\n" for state in range(7) for _ in range(2))
    grammar = load_text(tmp_path, f"0 1 a\n1 6 b\n{arcs}6\n")
    fst, peer = grammar.expand(0), pywrapfst.determinize(to_pywrapfst(grammar.fst)).minimize()
    assert is_deterministic(fst)
    assert fst.num_states == peer.num_states()
    assert pywrapfst.equivalent(to_pywrapfst(fst), peer)


def test_states_merge_when_their_costs_differ_by_a_constant(tmp_path):
    assert load_text(tmp_path, "0 1 a\n0 2 b\n1 3 c 1\n1 3 d 2\n2 4 c 3\n2 4 d 4\n3\n4 1\n").expand(0).num_states == 3


@pytest.mark.parametrize("body", ["a <r{}>", "<r{}> a", "<r{}>"])
@pytest.mark.parametrize("last", ["b", "b | <r0>"])
def test_long_chains_of_rules_need_no_python_recursion(body, last, tmp_path):
    rules = "".join(f"<r{number}> = {body.format(number + 1)};\n" for number in range(1500))
    grammar = load_text(tmp_path, f"public {rules}<r1500> = {last};")
    assert grammar.expand(0).num_states <= 1502


def test_a_word_loop_with_a_state_for_each_word_stays_small(tmp_path):
    arcs = "".join(f"0 {state} w{state}\n{state} 1 <eps>\n" for state in range(2, 3000))
    assert load_text(tmp_path, f"{arcs}1 0 <eps>\n1\n").expand(0).num_states == 2


def test_runaway_expansion_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(network, "MAX_ARCS", 5000)
    doubling = "".join(f"<r{number}> = <r{number + 1}> <r{number + 1}>;\n" for number in range(60))
    with pytest.raises(Error, match=r"test.gram:2: <r0> expands to more than 5,000 arcs"):
        load_text(tmp_path, f"\npublic {doubling}<r60> = a;")
    grammar = load_text(tmp_path, "public <s> = a <s> b | c <s> d | e;")
    with pytest.raises(Error, match=r"<s> expands to more than 5,000 arcs. Give a `max_depth` below 1000"):
        grammar.expand(1000)
