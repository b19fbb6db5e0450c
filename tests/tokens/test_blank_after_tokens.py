"""Models whose blank is one more column after their tokens: DeepSpeech's, and NeMo's with a <pad> among them."""

import numpy as np
import pytest

import lvwfst
from lvwfst.tokens.files import read_token_set
from tests.formats.checks import refusal, warnings_in, written

PIECES = ["<unk>", "<pad>", "▁the", "▁cat", "s", "▁sat"]


def scores_of(columns, width):
    """Each column is followed by two frames of the last one."""
    frames = np.ravel([[column, width - 1, width - 1] for column in columns])
    logits = np.random.default_rng(0).normal(size=(len(frames), width)) + 12 * np.eye(width)[frames]
    return logits - np.log(np.exp(logits).sum(axis=1, keepdims=True))


@pytest.mark.parametrize(
    ("name", "content", "labels"),
    [
        ("labels.txt", "# Each line is a label.\n \na\nb\n# The end\n", " ab"),
        ("labels.txt", "#labels\r\na\r\n \r\nb", "a b"),
        ("labels.txt", "# A label\na\nb\n \n\n", "ab "),
        ("labels.txt", "a\n\\#\n \n", "a# "),
        ("labels.txt", "# A label\n \n\na\n#\n1\n", " a1"),
        ("alphabet.txt", "a\nb\n \n", "ab "),
        ("alphabet.txt", " \na\n  \n", " a"),
        ("alphabet.txt", "猫\n犬\n\n", "猫犬"),
        ("alphabet.txt", "\ufeff# A label\n \né\n", " é"),
    ],
)
def test_an_alphabet_is_read_by_deepspeechs_rules(name, content, labels, tmp_path):
    found = read_token_set(written(tmp_path / name, content))
    assert found.tokens == list(labels)
    assert found.blank == len(labels)


@pytest.mark.parametrize(
    ("name", "content", "tokens"),
    [
        ("tokens.txt", "a\n#\n|\n", ["a", "#", "|"]),
        ("tokens.txt", "a\n##\n##b\n", ["a", "##", "##b"]),
        ("tokens.txt", "▁a\n#tag\n", ["▁a", "#tag"]),
        ("alphabet.txt", "a 0\n# 1\n", ["a", "#"]),
        ("alphabet.txt", "<blk>\n#\na\n", ["<blk>", "#", "a"]),
        ("tokens.txt", "# The blank is first.\n<blk>\n|\na\n", ["<blk>", "|", "a"]),
        ("tokens.txt", "a\nb\n \n", ["a", "b", " "]),
        ("tokens.txt", "a\n|\n \n", ["a", "|"]),
    ],
)
def test_other_lists_keep_their_tokens_and_their_blank(name, content, tokens, tmp_path):
    found = read_token_set(written(tmp_path / name, content))
    assert found.tokens == tokens
    assert found.blank is None


def test_a_space_that_is_trimmed_or_doubled_is_noticed(tmp_path):
    assert "the space already" in refusal(read_token_set, written(tmp_path / "a", "# Labels\n \na\n \nb\n"), 4)
    assert "put it back" in refusal(read_token_set, written(tmp_path / "alphabet.txt", "# Labels\n\na\nb\n"), 2)


@pytest.mark.parametrize("blank", [None, 4])
def test_an_alphabet_decodes(blank, tmp_path, caplog):
    path = written(tmp_path / "alphabet.txt", "# Labels\nn\no\n\\#\n \n")
    graph = lvwfst.compile_graph(tokens=path, blank=blank, lm="none")
    probabilities = np.exp(scores_of([0, 1, 1, 3, 2, 3, 1, 0] * 2, 5))
    assert lvwfst.Decoder(graph).decode_scores(probabilities).text == "noo # onnoo # on"
    assert not warnings_in(caplog)


@pytest.mark.parametrize("lm", ["none", lvwfst.LanguageModel.train(["the cats sat"])])
@pytest.mark.parametrize("tokens", [PIECES, [*PIECES, ""]])
def test_the_blank_may_follow_a_pad(tokens, lm, caplog):
    decoder = lvwfst.Decoder(lvwfst.compile_graph(tokens=tokens, lm=lm))
    caplog.clear()
    scores = scores_of([2, 3, 4, 5] * 3, 7)
    scores[:, 1] = -30
    given = scores.copy()
    expected = " ".join(["the cats sat"] * 3)
    assert decoder.decode_scores(scores).text == expected
    assert decoder.decode_scores(np.exp(scores)).text == expected
    stream = decoder.stream()
    for frame in scores:
        stream.accept_scores(frame[None])
    assert stream.finish().text == expected
    np.testing.assert_array_equal(scores, given)
    assert not warnings_in(caplog)


@pytest.mark.parametrize("blank", ["<pad>", "<blk>"])
def test_any_other_column_too_many_is_refused(blank):
    decoder = lvwfst.Decoder(lvwfst.compile_graph(tokens=[blank, "|", "a"], lm="none"))
    with pytest.raises(lvwfst.Error, match=r"needs \(frames, 3\)"):
        decoder.decode_scores(scores_of([1, 2, 1], 4)[:, ::-1])
