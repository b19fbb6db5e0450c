import gzip
import math

import pytest

from lvwfst.base.files.encoding import text_encoding
from lvwfst.base.problems import Error, OptionError
from lvwfst.formats.grammar.jsgf import MAX_NESTING
from lvwfst.lm.grammar import load_grammar
from tests.lm.grammar.languages import load_text, probabilities, sentences

HEADER = "#JSGF V1.0;\ngrammar main;\n"


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        ("a b | c", {"a b": 0.5, "c": 0.5}),
        ("/3/ a | / 1e0f / b | /0/ c", {"a": 0.75, "b": 0.25}),
        ("/1e308/ a | /1e308/ b", {"a": 0.5, "b": 0.5}),
        ("a [b]", {"a": 0.5, "a b": 0.5}),
        ("a+", {"a": 0.5, "a a": 0.25}),
        ("a" + "+*" * 2000, {"": 0.5, "a": 0.25, "a a": 0.125}),
        ("a <NULL> | b <VOID>", {"a": 0.5}),
        (r'"new  york" | "\"+/\\" ""', {"new york": 0.5, '"+/\\': 0.5}),
        ("a {x = \\}; |\n} {} (b {y})", {"a b": 1}),
        ("a /* | x;\n */ b // | y\n", {"a b": 1}),
        ("public | grammar | import | o'clock-é", dict.fromkeys(["public", "grammar", "import", "o'clock-é"], 0.25)),
        ("(x | [" * (MAX_NESTING // 2) + "x" + "])" * (MAX_NESTING // 2), {"x": 0.5, "": 0.25}),
    ],
    ids=lambda value: str(value)[:20],
)
def test_syntax(body, expected, tmp_path):
    assert probabilities(load_text(tmp_path, f"{HEADER}public <s> = {body};"), 2) == expected


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        ("public <s> = a\n<t> = b;", "4: in <s>, another rule starts"),
        ("public <s> = a\n\n", "3: in <s>, the file ends where ';'"),
        ("public <s> = (a\n| b];", r"4: in <s>, '\]' stands where '\)'"),
        ("public <s> = a | | b;", "3: in <s>, .* where a word"),
        ("public <s> = /-1/ a;", "3: in <s>, '/-1/' is not a weight"),
        ("public <s> = /1e999/ a;", "3: in <s>, .* is not a weight"),
        ("public <s> = a /2/ b;", "3: in <s>, a weight is out of place"),
        ('public <s> = "a;\n<t> = "b";', "3: in <s>, a quotation is not closed"),
        ("public <s> = a {b;", "3: in <s>, a tag is never closed"),
        ("public <s> = a /* b / c;", "3: in <s>, a comment is never closed"),
        ("public <s> = <a b>;", "3: in <s>, a rule name is not closed"),
        ("public <s> = <t>;\n<t> = a\n<u>;", "5: in <t>, <u> is not defined"),
        ("public <s> = a;\n<s> = b;", "4: <s> is already defined on line 3"),
        ("public <NULL> = a;", "3: <NULL> cannot be defined"),
        ("public <s> = a <s>;", "3: <s> matches no sentence"),
        ("<s> = a;", "1: no rule is public"),
        ("public <s> = " + "(" * 5000, f"3: in <s>, brackets are nested more than {MAX_NESTING} deep"),
        ("import <gone.*>;", r"3: in the import of <gone.\*>, the grammar gone is missing"),
        ("import <../x.y>;", "3: .* malformed"),
    ],
    ids=lambda value: value[:20],
)
def test_errors_name_file_line_and_rule(rules, message, tmp_path):
    with pytest.raises(Error, match=f"test.gram:{message}"):
        load_text(tmp_path, HEADER + rules)


@pytest.mark.parametrize("rule", ["t", "<t>", "main.t"])
def test_any_rule_can_be_picked(rule, tmp_path):
    assert load_text(tmp_path, f"{HEADER}public <s> = a; <t> = b;", rule=rule).vocabulary == ["b"]


def test_every_public_rule_counts_unless_one_is_picked(tmp_path, caplog):
    text = f"{HEADER}public <s> = a; <hidden> = c; public <t> = b <s>;"
    assert sentences(load_text(tmp_path, text), 2) == pytest.approx({"a": math.log(2), "b a": math.log(2)}, abs=1e-3)
    assert list(sentences(load_text(tmp_path, text, rule="t"), 2)) == ["b a"]
    assert not caplog.records
    with pytest.raises(OptionError, match="one of 's', 'hidden', 't'"):
        load_text(tmp_path, text, rule="u")


@pytest.fixture
def library(tmp_path):
    (tmp_path / "org").mkdir()
    (tmp_path / "org/colors.gram").write_text("grammar org.colors; public <one> = <hidden>; <hidden> = red;")
    (tmp_path / "sizes.jsgf").write_text("grammar sizes; import <main.*>; public <one> = big; public <more> = and <s>;")
    return tmp_path


@pytest.mark.parametrize(
    ("rules", "expected"),
    [
        ("import <org.colors.one>; public <s> = <one> <colors.one> <org.colors.one>;", {"red red red"}),
        ("import <org.colors.*>; import <org.colors.one>; public <s> = <one> <hidden>; <hidden> = x;", {"red x"}),
        ("import <sizes.*>; public <s> = <one> <sizes.one> <main.one>; <one> = x;", {"x big x"}),
        ("public <s> = <org.colors.one>;", {"red"}),
        ("import <sizes.more>; public <s> = x [<more>];", {"x", "x and x"}),
    ],
)
def test_imports(rules, expected, library):
    assert set(sentences(load_text(library, HEADER + rules), 3)) == expected


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        ("import <org.colors.*>; import <sizes.*>; public <s> = <one>;", "imported from each of"),
        ("import <org.colors.hidden>;", "is private"),
        ("import <sizes.none>;", "has no rule <none>"),
    ],
)
def test_bad_imports(rules, message, library):
    with pytest.raises(Error, match=f"test.gram:3: .*{message}"):
        load_text(library, HEADER + rules)


@pytest.mark.parametrize(
    ("declared", "actual", "given"),
    [
        ("ISO8859-5 ru", "iso8859-5", None),
        ("Cp1251", "cp1251", None),
        ("SJIS", "shift-jis", None),
        ("ISO8859-5", "utf-16", None),
        ("ISO8859-5", "utf-8", None),
        ("UTF-16", "utf-8", None),
        ("idna", "utf-8", None),
        ("unicode_escape", "utf-8", None),
        ("ru", "utf-8", None),
        ("ISO8859-5", "koi8-r", "koi8-r"),
    ],
)
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_encodings(declared, actual, given, pack, tmp_path):
    (tmp_path / "g").write_bytes(pack(f"#JSGF V1.0 {declared};\r\ngrammar g;\r\npublic <s> = да;".encode(actual)))
    with text_encoding(given):
        assert load_grammar(tmp_path / "g").vocabulary == ["да"]
