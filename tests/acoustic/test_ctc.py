"""Token sets: finding the blank, and spelling words in them."""

import io
import math
import unicodedata

import pytest
import sentencepiece

from lvwfst import Decoder, Error, compile_graph
from lvwfst.compiler.recipe import ENGINES
from tests.formats.checks import warnings_in
from tests.model_files import LETTERS, scores_of, spelled, write, write_tokens, write_unigrams
from tests.random_models import ctc_units, in_process

TEXT = ["the cat sat on the mat", "a kitten sits on a mitten", "the bats chatter in the attic"]


def words_in(graph, scores):
    return [
        (word.word, word.unknown)
        for word in Decoder(graph, beam=math.inf, unknown_penalty=3).decode_scores(scores).words
    ]


def known(text):
    return [(word, False) for word in text.split()]


@pytest.mark.parametrize("name", ["<blk>", "<blank>", "<pad>", "[PAD]", "<BLANK>"])
def test_the_blank_is_found_by_its_usual_names(name, caplog):
    caplog.set_level("INFO")
    assert ctc_units("tokens.txt", ["a", "b", name, "|"]).hmms.blank == 2
    assert "column 2" in caplog.text


def test_a_named_blank_wins_over_padding_and_kaldis_epsilon_is_no_column():
    assert ctc_units("tokens.txt", ["<pad>", "a", "<blank>"]).hmms.blank == 2
    assert ctc_units("tokens.txt", ["<eps>", "<blk>", "a"]).names == ["<blk>", "a"]


def test_the_blank_is_never_guessed():
    with pytest.raises(Error, match=r"tokens\.txt: no token has a usual name.*blank=3\."):
        ctc_units("tokens.txt", ["-", "a", "b"])
    assert [ctc_units("tokens.txt", ["a", "-", "b"], blank).hmms.blank for blank in ("-", 2, "0", 3)] == [1, 2, 0, 3]
    for blank in (4, -1, "x"):
        with pytest.raises(Error, match="no such token"):
            ctc_units("tokens.txt", ["a", "-", "b"], blank)


def test_a_blank_after_all_tokens(tmp_path):
    graph = compile_graph(tokens=write_tokens(tmp_path, LETTERS[1:]), blank=27, lm=write_unigrams(tmp_path, "too a"))
    assert words_in(graph, spelled("a too")[:, [*range(1, 28), 0]]) == known("a too")


@pytest.mark.parametrize("separator", ["|", " ", "<space>", "▁"])
def test_each_word_separator_and_letter_case(separator, tmp_path):
    tokens = write_tokens(tmp_path, ["<pad>", separator, *LETTERS[2:]])
    graph = compile_graph(tokens=tokens, lm=write_unigrams(tmp_path, "THE CAT <unk>"))
    assert words_in(graph, spelled("the cat dog")) == [*known("THE CAT"), ("DOG", True)]


@pytest.mark.parametrize("form", ["NFC", "NFD"])
def test_accents_are_spelled_as_the_tokens_have_them(form, tmp_path):
    text = unicodedata.normalize(form, "café thé")
    tokens = ["<pad>", "|", *sorted(set(text) - {" "})]
    graph = compile_graph(tokens=write_tokens(tmp_path, tokens), lm=write_unigrams(tmp_path, "café"))
    assert words_in(graph, spelled(text, tokens)) == [("café", False), ("thé", True)]


def test_words_that_cannot_be_spelled_are_reported(tmp_path, caplog):
    graph = compile_graph(tokens=write_tokens(tmp_path), lm=write_unigrams(tmp_path, "cat b2b <unk>"))
    assert graph.missing_words == ["b2b"]
    assert ["1 words with 20.00% of the unigram mass" in warning for warning in warnings_in(caplog)] == [True]


@pytest.mark.parametrize("engine", ENGINES)
def test_a_script_without_spaces(engine, tmp_path):
    tokens = ["<blk>", *"我们喜欢猫天"]
    with in_process():
        graph = compile_graph(
            tokens=write_tokens(tmp_path, tokens), lm=write_unigrams(tmp_path, "我 我们 喜欢 天天"), engine=engine
        )
    assert words_in(graph, spelled("我们天天喜欢猫", tokens)) == [*known("我们 天天 喜欢"), ("猫", True)]


@pytest.fixture(scope="module")
def pieces():
    model = io.BytesIO()
    sentencepiece.SentencePieceTrainer.train(
        sentence_iterator=iter(TEXT),
        model_writer=model,
        model_type="bpe",
        vocab_size=28,
        pad_id=0,
        pad_piece="<blk>",
        unk_id=3,
        num_threads=1,
        minloglevel=2,
    )
    return sentencepiece.SentencePieceProcessor(model_proto=model.getvalue())


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("source", ["model as tokens", "named", "beside", "lexicon", "guessed"])
def test_word_pieces(pieces, source, engine, tmp_path, caplog):
    tokens, words = [pieces.id_to_piece(column) for column in range(len(pieces))], sorted(set(" ".join(TEXT).split()))
    inputs = {"tokens": write_tokens(tmp_path, tokens), "lm": write_unigrams(tmp_path, " ".join(words))}
    if source == "lexicon":
        lines = (f"{word} {' '.join(pieces.encode(word, out_type=str))}\n" for word in words)
        inputs["lexicon"] = write(tmp_path / "lexicon.txt", "".join(lines))
    elif source != "guessed":
        model = tmp_path / ("pieces.bin" if source == "named" else "bpe.model")
        model.write_bytes(pieces.serialized_model_proto())
        inputs |= {"model as tokens": {"tokens": model}, "named": {"sentencepiece": model}, "beside": {}}[source]
    with in_process():
        graph = compile_graph(**inputs, engine=engine)
    assert not warnings_in(caplog)
    frames = [token for piece in pieces.encode("the kitten moth sat", out_type=str) for token in (piece, "_")]
    assert words_in(graph, scores_of(frames, tokens)) == [*known("the kitten"), ("moth", True), *known("sat")]


def test_phones_need_a_lexicon_and_have_a_closed_vocabulary(tmp_path):
    tokens = ["<blk>", "K", "AE", "T", "S", "AH"]
    inputs = {"tokens": write_tokens(tmp_path, tokens), "lm": write_unigrams(tmp_path, "cut cats")}
    graph = compile_graph(**inputs, lexicon=write(tmp_path / "lexicon.txt", "cut K AH1 T\ncats K AE1 T S\n"))
    assert words_in(graph, scores_of(["K", "AE", "T", "S", "_", "K", "AH", "AH", "T", "S"], tokens)) == known(
        "cats cut"
    )
    with pytest.raises(Error, match="none of its words has a pronunciation"):
        compile_graph(**inputs)


def test_a_lexicon_may_end_its_words_with_the_separator(tmp_path):
    lexicon = write(tmp_path / "lexicon.txt", "cat c a t |\na a |\n")
    graph = compile_graph(tokens=write_tokens(tmp_path), lm=write_unigrams(tmp_path, "cat a"), lexicon=lexicon)
    assert words_in(graph, spelled("a dog cat")) == [("a", False), ("dog", True), ("cat", False)]
