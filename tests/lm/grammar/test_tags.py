"""The tags of a sentence are those of its best derivation."""

import random

import pytest

from tests.lm.grammar.languages import load_text, sentences

HEADER = "#JSGF V1.0; grammar g; "


def tags(folder, rules, sentence, **options):
    grammar = load_text(folder, HEADER + rules)
    return grammar.tagged.tags_of([grammar.vocabulary.index(word) + 1 for word in sentence.split()], **options)


@pytest.mark.parametrize(
    ("rules", "sentence", "expected"),
    [
        (
            "public <s> = (open {o} | close {c}) <r> {rule}; <r> = the door {door};",
            "close the door",
            ["c", "door", "rule"],
        ),
        ("public <s> = a {one} {two};", "a", ["one", "two"]),
        ("public <s> = (a {each})+ {all} [b] {maybe};", "a a", ["each", "each", "all", "maybe"]),
        ("public <s> = a {each}* b;", "a a b", ["each", "each"]),
        ("public <s> = /1/ a {rare} | /5/ a {likely};", "a", ["likely"]),
        ("public <s> = a (<NULL> {silent})*;", "a", []),
        ("public <s> = <s> and {more} x | x {first};", "x and x and x", ["first", "more", "more"]),
        ("public <s> = l <s> r {nested} | x {core};", "l l l l l l x r r r r r r", ["core", *["nested"] * 6]),
        ("public <s> = a { out=\\}\\\\;\n x } b {};", "a b", ["out=}\\;\n x", ""]),
        ("public <s> = a | b <VOID> {never} | c {c};", "a", []),
    ],
)
def test_the_tags_of_a_sentence(rules, sentence, expected, tmp_path):
    assert tags(tmp_path, rules, sentence) == expected


def test_a_sentence_that_is_cut_off_has_the_tags_before_its_last_word(tmp_path):
    rules = "public <s> = a {a} b {b} c;"
    assert tags(tmp_path, rules, "a b", is_whole=False) == ["a"]
    assert tags(tmp_path, rules, "a b") is None


def random_rules(rng, tag):
    """`tag` writes each one, so that the same grammar can have words in their place."""

    def item(depth):
        kind = rng.random()
        if depth and kind < 0.35:
            return rng.choice(["({})", "[{}]"]).format(choice(depth - 1))
        return rng.choice(["<r>", "<s>"]) if kind > 0.85 else rng.choice("abc")

    def sequence(depth):
        return " ".join(item(depth) + tag(rng.randrange(4)) * (rng.random() < 0.3) for _ in range(rng.randint(1, 2)))

    def choice(depth):
        return " | ".join(f"/{rng.uniform(1, 9):.2f}/ {sequence(depth)}" for _ in range(rng.randint(1, 3)))

    return f"{HEADER} public <s> = {choice(1)} | c{tag(0)}; <r> = {choice(1)} | b;"


@pytest.mark.parametrize("seed", range(25))
def test_they_are_those_of_the_best_sentence_that_has_them_as_words(seed, tmp_path):
    grammar = load_text(tmp_path, random_rules(random.Random(seed), " {{t{}}}".format))
    written_out = sentences(load_text(tmp_path, random_rules(random.Random(seed), " t{}".format)), 6)
    for sentence, cost in sentences(grammar, 2).items():
        found = grammar.tagged.tags_of([grammar.vocabulary.index(word) + 1 for word in sentence.split()])
        costs = [
            own
            for text, own in written_out.items()
            if [word for word in text.split() if word[0] == "t"] == found
            and [word for word in text.split() if word[0] != "t"] == sentence.split()
        ]
        assert len(found) > 4 or min(costs) == pytest.approx(cost, abs=1e-3)
