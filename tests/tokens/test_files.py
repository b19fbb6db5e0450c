import gzip
import json

import pytest

from lvwfst import Error
from lvwfst.tokens import token_set, token_table
from lvwfst.tokens.files import read_token_set
from tests.formats.checks import refusal, written

FORMS = {
    "vocab.json": '{"é": 2, "<blk>": 0, "|": 1}',
    "escaped.json": '\ufeff{"e\\u0301": 2,\r\n"<blk>": 0, "|": 1}',
    "list.json": '["<blk>", "|", "é"]',
    "VOCAB.JSON": '["<blk>", "|", "é"]',
    "vocab.json.gz": gzip.compress('["<blk>", "|", "é"]'.encode()),
    "tokens.txt": "<blk> 0\n| 1\né 2\n#0 3\n#1 4\n",
    "untidy.txt": "é\t2 \r\n\r\n<blk>  0\r\n| 1".encode("utf-16"),
    "pieces.vocab": "<blk>\t0\n|\t-0\né\t-2.5e-1\n",
    "alphabet.json": '{"labels": ["<blk>", "|", "é"], "is_bpe": false}',
    "one-language.json": '{"fra": {"é": 2, "<blk>": 0, "|": 1}}',
    "bpe.json": '{"model": {"vocab": {"<blk>": 0, "|": 1}}, "added_tokens": [{"id": 2, "content": "é"}]}',
    "unigram.json": '{"model": {"vocab": [["<blk>", 0], ["|", -1], ["é", -2]]}}',
    "lines.txt": "<blk>\n|\né\n\n",
}


def read_tokens(path):
    return read_token_set(path).tokens


@pytest.mark.parametrize("name", FORMS)
def test_forms_of_one_token_set(name, tmp_path):
    assert read_tokens(written(tmp_path / name, FORMS[name])) == ["<blk>", "|", "é"]


@pytest.mark.parametrize(
    ("content", "tokens"),
    [
        ("<blk> 0\n  1\n7 2\n", ["<blk>", " ", "7"]),
        ("<blk> 0\n  1\n\u3000 2\n\u00a0 3\n", ["<blk>", " ", "\u3000", "\u00a0"]),
        ("<blk>\n \na\n", ["<blk>", " ", "a"]),
        (" \na\n<blk>\n", [" ", "a", "<blk>"]),
        ("<blk>\n0\n1\n", ["<blk>", "0", "1"]),
    ],
)
def test_spaces_and_digits_can_be_tokens(content, tokens, tmp_path):
    assert read_tokens(written(tmp_path / "tokens.txt", content)) == tokens


@pytest.mark.parametrize(
    ("name", "content", "line", "what"),
    [
        ("tokens.txt", "a 0\nb 2\n", None, "'b' has the number 2 for 1"),
        ("tokens.txt", "a 0\nb 0\n", None, "has the number 0 for 1"),
        ("tokens.txt", "a 0\na 1\n", 2, "a new token"),
        ("tokens.txt", "a 0\nb one\n", 2, "column number"),
        ("tokens.txt", "a\n\nb\n", None, "blank line"),
        ("tokens.txt", "", 1, "two or more"),
        ("vocab.json", '{"eng": {"a": 0}, "fra": {}}', None, "`language`: 'eng', 'fra'"),
        ("vocab.json", '{"a": 0, "b": "1"}', None, "'b' has '1' for its column"),
        ("vocab.json", "[1, 2]", 1, "two or more"),
        ("vocab.json", '{"a": 0,\n"b": }', 2, "not valid JSON"),
        ("vocab.json", '["a", "\\ud800"]', 1, "not valid Unicode"),
        ("bpe.model", "a 0\nb 1\n", None, "not a SentencePiece model"),
        ("added_tokens.json", '{"<s>": 2}', None, "vocab.json beside it"),
        ("tokenizer.json", '{"model": {"vocab": [1, 2]}}', 1, "two or more"),
        ("dict.txt", "<unk> 1\na 2\nb 3\n", None, "has the number 1 for 0"),
        ("bpe.model", "", None, "not a SentencePiece model"),
    ],
)
def test_a_bad_file_is_refused(name, content, line, what, tmp_path):
    assert what in refusal(read_tokens, written(tmp_path / name, content), line)


@pytest.mark.parametrize(
    ("name", "counts"), [("letters.txt", (90, 7, 7)), ("dict.ltr.txt", (7, 90, 8)), ("a", (1, 1, 1))]
)
def test_a_fairseq_dictionary_has_four_tokens_before_its_own(name, counts, tmp_path):
    found = read_token_set(written(tmp_path / name, "| {}\nA {}\nB {}\n".format(*counts)))
    assert (found.tokens, found.blank) == (["<s>", "<pad>", "</s>", "<unk>", "|", "A", "B"], 0)


def test_a_language_is_chosen(tmp_path):
    path = written(tmp_path / "vocab.json", '{"eng": {"a": 0, "b": 1}, "fra": {"é": 1, "b": 0}}')
    assert read_token_set(path, language="fra").tokens == ["b", "é"]
    with pytest.raises(Error, match=r"no language 'fr'.*'fra', 'eng'"):
        read_token_set(path, language="fr")
    with pytest.raises(Error, match="no languages to choose from"):
        read_token_set(written(tmp_path / "tokens.txt", "a\nb\n"), language="fra")


@pytest.mark.parametrize(
    ("name", "content", "tokens", "spare"),
    [
        ("added_tokens.json", {"</s>": 3, "<s>": 2}, "a b", 2),
        ("added_tokens.json", {"[PAD]": 3, "[UNK]": 2}, "a b [UNK] [PAD]", 0),
        ("added_tokens.json", {"é": 2, "far": 9}, "a b é", 0),
        ("tokenizer_config.json", {"added_tokens_decoder": {"1": {"content": "b"}, "2": {"content": "c"}}}, "a b c", 0),
    ],
)
def test_added_tokens_follow_the_vocabulary(name, content, tokens, spare, tmp_path):
    written(tmp_path / name, json.dumps(content))
    found = read_token_set(written(tmp_path / "vocab.json", '{"a": 0, "b": 1}'))
    assert (found.tokens, found.spare_columns) == (tokens.split(), spare)


@pytest.mark.parametrize(
    ("name", "content"), [("v.json", '{"é": 0, "e\u0301": 1, "\ufeff": 2}'), ("t.txt", "é 0\ne\u0301 1\n\ufeff 2")]
)
def test_tokens_that_differ_only_in_normal_form_keep_their_columns(name, content, tmp_path):
    assert read_tokens(written(tmp_path / name, content)) == ["é", "é", "\ufeff"]


def test_too_many_tokens(tmp_path, monkeypatch):
    for module in (token_set, token_table):
        monkeypatch.setattr(module, "MAX_TOKENS", 3)
    assert "over 3 tokens" in refusal(read_tokens, written(tmp_path / "words.txt", "a\n" * 9), 1)
    assert "over 3 tokens" in refusal(
        read_tokens, written(tmp_path / "words.json", str(["a"] * 4).replace("'", '"')), 1
    )
