"""Random grammars against derivation by brute force."""

import math
import random

import pytest

from lvwfst.base.problems import Error
from lvwfst.lm.grammar import optimize
from tests.lm.grammar.languages import assert_trimmed_acceptor, assert_well_formed, load_text, sentences

MAX_WORDS = 4
HALF = math.log(2)


def union(*languages):
    best = {}
    for language in languages:
        for words, cost in language.items():
            best[words] = min(cost, best.get(words, math.inf))
    return best


def joined(left, right):
    return union(*({a + b: x + y for b, y in right.items() if len(a + b) <= MAX_WORDS} for a, x in left.items()))


def repeated(language):
    step = joined(language, {(): HALF})
    result = step
    for _ in range(MAX_WORDS):
        result = union(result, joined(result, step))
    return result


def random_item(rng, num_rules, depth):
    """Returns JSGF, and a function from the rules' languages to the item's."""
    kind = rng.choices(["word", "rule", "null", "void", "(", "[", "*", "+"], [9, 6, 1, 0.3, *[depth] * 4])[0]
    if kind == "word":
        word = rng.choice("abc")
        return word, lambda _: {(word,): 0}
    if kind == "rule":
        rule = rng.randrange(num_rules)
        return f"<r{rule}>", lambda rules: rules[rule]
    if kind in ("null", "void"):
        return f"<{kind.upper()}>", lambda _: {(): 0} if kind == "null" else {}
    text, inner = random_choice(rng, num_rules, depth - 1, optional=kind == "[")
    if kind == "+":
        return f"({text})+", lambda rules: repeated(inner(rules))
    if kind == "*":
        return f"({text})*", lambda rules: joined({(): HALF}, union({(): 0}, repeated(inner(rules))))
    return f"[{text}]" if kind == "[" else f"({text})", inner


def random_choice(rng, num_rules, depth, optional=False):
    options = [
        (rng.choice([1, 1, 1, 2, 0.5, 7, 0]), [random_item(rng, num_rules, depth) for _ in range(rng.randint(1, 3))])
        for _ in range(rng.randint(1, 3))
    ]
    text = " | ".join(f"/{weight}/ " + " ".join(text for text, _ in items) for weight, items in options)
    options += [(1, [])] * optional

    def derive(rules):
        result = {}
        for weight, items in options:
            language = {(): math.log(sum(weight for weight, _ in options) / weight)} if weight else {}
            for _, item in items:
                language = joined(language, item(rules))
            result = union(result, language)
        return result

    return text, derive


def random_grammar(seed):
    rng = random.Random(seed)
    count = rng.randint(1, 4)
    rules = [random_choice(rng, count, rng.choice([0, 0, 1])) for _ in range(count)]
    languages, previous = [{}] * count, None
    while languages != previous:
        languages, previous = [derive(languages) for _, derive in rules], languages
    text = "public " + "".join(f"<r{number}> = {body};\n" for number, (body, _) in enumerate(rules))
    return text, {" ".join(words): cost for words, cost in languages[0].items()}


@pytest.mark.parametrize("seed", range(200))
def test_sentences_and_costs_are_those_of_derivation(seed, tmp_path, monkeypatch):
    monkeypatch.setattr(optimize, "DETERMINIZE_BASE_ARCS", 2000)
    text, expected = random_grammar(seed)
    try:
        grammar = load_text(tmp_path, text)
    except Error as error:
        assert "matches no sentence" in str(error) and not any(expected)
        return
    assert_well_formed(grammar)
    assert sentences(grammar, MAX_WORDS) == pytest.approx(expected, abs=1e-3)

    depth = seed % 3
    shallow = sentences(grammar, MAX_WORDS, max_depth=depth)
    try:
        fst = grammar.expand(depth)
    except Error as error:
        assert "no sentence within" in str(error) and not shallow
        return
    assert_trimmed_acceptor(fst, len(grammar.vocabulary))
    assert sentences(grammar, MAX_WORDS, fst) == pytest.approx(shallow, abs=1e-3)
