"""Lines without ids, for which jiwer is the oracle, and how they are told from Kaldi's `text`."""

import random

import jiwer
import pytest

import lvwfst
from tests.cli.workplace import refused, run
from tests.model_files import write

VOCABULARIES = (["tea", "cake", "jam"], [f"w{at}" for at in range(500)], list("0123456789"))


def files_of(folder, said, heard):
    return write(folder / "ref.txt", said), write(folder / "hyp.txt", heard)


def assert_jiwers_counts(found, said, heard):
    expected = jiwer.process_words(said, heard)
    assert found.substitutions == expected.substitutions
    assert found.deletions == expected.deletions
    assert found.insertions == expected.insertions
    assert found.words == expected.hits + expected.substitutions + expected.deletions


def random_lines(rng, words, count, least, most):
    said = [rng.choices(words, k=rng.randint(least, most)) for _ in range(count)]

    def misheard(word):
        return rng.choice([word] * 3 + ["", rng.choice(words), f"{word} {rng.choice(words)}"])

    heard = [" ".join(map(misheard, one)).strip() or rng.choice(words) * least for one in said]
    return list(map(" ".join, said)), heard


@pytest.mark.parametrize("words", VOCABULARIES)
@pytest.mark.parametrize(("count", "least", "most"), [(200, 1, 12), (200, 0, 3), (2, 1, 5000)])
def test_counts_equal_jiwers(words, count, least, most, tmp_path):
    """An empty line is an utterance with no words."""
    said, heard = random_lines(random.Random(0), words, count, least, most)
    files = files_of(tmp_path, *("".join(f"{line}\n" for line in side) for side in (said, heard)))
    assert_jiwers_counts(lvwfst.score(*files, ids=None if count > 2 else False), said, heard)
    assert_jiwers_counts(lvwfst.score(*files, join_lines=True), " ".join(said), " ".join(heard))


@pytest.mark.parametrize("blanks", [(0, 5), (5, 0), (5, 5)])
def test_blank_lines_between_utterances_are_passed_over(blanks, tmp_path):
    rng = random.Random(1)
    sides = random_lines(rng, VOCABULARIES[1], 50, 1, 9)
    spaced = [list(side) for side in sides]
    for lines, count in zip(spaced, blanks, strict=True):
        for _ in range(count):
            lines.insert(rng.randrange(len(lines)), " ")
    assert_jiwers_counts(lvwfst.score(*files_of(tmp_path, *map("\n".join, spaced))), *sides)


@pytest.mark.parametrize(
    ("said", "heard"),
    [
        ("the train leaves\nwe go home", "the plane leaves\nwe go home"),
        ("hello world", "hello duck"),
        ("trains leave", "planes leave"),
        ("Trains leave at seven.", "Trains leave at eleven."),
        ("cats purr\ndogs bark", "cats purr\nfrogs bark"),
        ("lights on\nlights off", "lights on\nlights of"),
        ("red\ngreen", "red\ngreen tea"),
        ("21st street\n2nd left", "21st treat\nsecond left"),
        ("4 8 15 16 23\n42 4 8 15 16", "4 8 15 60 23\n42 4 8 15 16"),
        ("we met (twice)\nit rained", "we met (twice)\nit rains"),
        ("I’m here", "I’m hear"),
    ],
)
def test_first_words_are_words(said, heard, tmp_path):
    assert_jiwers_counts(lvwfst.score(*files_of(tmp_path, said, heard)), said.split("\n"), heard.split("\n"))


@pytest.mark.parametrize(
    ("said", "heard"),
    [
        ("u1 go home", "u1 go hume"),
        ("my_talk go home", "my_talk go hume"),
        ("3 go home\n7 sit", "3 go hume\n7 sit"),
        ("007 go home", "007 go hume"),
        ("a go home\nb sit", "a go hume\nb sit"),
        ("ann go home\nbo sit", "bo sit\nann go hume"),
        ("ann go home\nbo sit", "ann go hume"),
        ("ann go home\nbo sit\ncy run", "bo sit\ncy stand\ndee hop"),
        ("ann go\nbo sit\ncy run\ndee hop\neve lie", "ann no\nbo sit\ncy run\ndee hop\neve lie"),
        ("ann GO HOME", "ann go hume"),
        ("ann\tgo home", "ann go hume"),
        ("u1 call 555 1234 now", "u1 call 555 1235 now"),
        ("u1 1 2 3 4", "u1 1 2 3 5"),
        ("u1 see (page 12)", "u1 see (page 13)"),
    ],
)
def test_first_words_are_ids(said, heard, tmp_path):
    by_id = (dict(line.split(None, 1) for line in text.split("\n")) for text in (said, heard))
    assert lvwfst.score(*files_of(tmp_path, said, heard)) == lvwfst.score(*by_id)


@pytest.mark.parametrize(("said", "words"), [("ann go home\nbo sit", 5), ("25 people came", 3), ("yes yes\nno no", 4)])
def test_the_user_says_which_where_it_is_open(said, words, tmp_path):
    files = files_of(tmp_path, said, said)
    assert "--ids or --no-ids" in refused(["score", *files])
    assert f" {words} words" in run(["score", *files, "--no-ids"]).stdout
    assert f" {words - len(said.splitlines())} words" in run(["score", *files, "--ids"]).stdout


def test_one_first_word_on_another_line_may_be_chance(tmp_path):
    files = files_of(tmp_path, "cats purr\ndogs bark\nfrogs hop", "cats purr\nfrogs bark\nlogs hop")
    assert lvwfst.score(*files, ids=False).substitutions == 2
    assert "--ids or --no-ids" in refused(["score", *files])


def test_many_word_ids_of_which_one_differs(tmp_path):
    said = "".join(f"name{letter} go home\n" for letter in "zyxwvutsrqponmlkjihgfedcba")
    assert "--ids or --no-ids" in refused(["score", *files_of(tmp_path, said, said.replace("namek", "other"))])


@pytest.mark.parametrize(
    "text", ["1\n00:00:01,000 --> 00:00:02,000\ngo home\n", 'File type = "ooTextFile"\nxmin = 0\n']
)
def test_subtitles_and_textgrids_are_no_plain_lines(text, tmp_path):
    assert "subtitles and TextGrids" in refused(["score", *files_of(tmp_path, text, text), "--no-ids"])


def test_unequal_numbers_of_lines(tmp_path):
    files = files_of(tmp_path, "the train leaves\nwe go home\n", "the train leaves we go\n")
    assert "have 2 lines and the hypotheses 1" in refused(["score", *files])
    assert "1 errors in 6 words" in run(["score", *files, "--join-lines"]).stdout


def test_plain_lines_against_a_list_or_against_ids(tmp_path):
    said, heard = files_of(tmp_path, "go home\nsit down\n", "go hume (u1)\nsit down (u2)\n")
    assert lvwfst.score(said, ["go hume", "sit down"]).wer == 25
    assert "add --no-ids" in refused(["score", said, heard])
    assert lvwfst.score(said, heard, ids=False).wer == 25
