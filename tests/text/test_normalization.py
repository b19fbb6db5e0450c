import json
import random
import subprocess
import sys

import numpy as np
import pytest
from click.testing import CliRunner

import lvwfst
from lvwfst import Error, LanguageModel
from lvwfst.cli import command
from lvwfst.lm.corpus import read_matching
from lvwfst.lm.mix import adapt
from lvwfst.text.normalization import running_text_normalizer

PROSE = """Dr. Lee said, "Continue the tablets until 5 p.m. on May 3, and see the FBI about
plan B." She takes Metoprolol, aspirin etc. Is the follow-up at NVDA?

"continue as before," he wrote (twice).
"""
SPOKEN = [
    "doctor lee said continue the tablets until five p m on may third and see the fbi about plan b",
    "she takes metoprolol aspirin et cetera",
    "is the follow-up at n v d a",
    "continue as before he wrote twice",
]


@pytest.fixture
def prose(tmp_path):
    (tmp_path / "prose.txt").write_text(PROSE)
    return tmp_path / "prose.txt"


def run(*arguments):
    return CliRunner().invoke(command, list(map(str, arguments)))


def assert_same(one, other):
    assert list(one.vocabulary) == list(other.vocabulary)
    assert np.array_equal(one.words, other.words) and np.array_equal(one.costs, other.costs)


def test_text_may_be_a_string_a_file_or_a_list(prose):
    paragraphs = PROSE.split("\n\n")
    for text in (PROSE, prose, str(prose), [prose], paragraphs, SPOKEN):
        assert lvwfst.normalize(text) == SPOKEN


def test_the_lexicon_says_what_stays_and_in_which_language(caplog):
    assert lvwfst.normalize("The FBI follow-up", lexicon="none") == ["the f b i follow up"]
    assert lvwfst.normalize("5 Äpfel", lexicon={"zwei": "a", "drei": "a", "vier": "a"}) == ["fünf äpfel"]
    assert not caplog.records
    assert lvwfst.normalize("5 Äpfel", lexicon=["Äpfel"]) == ["5 Äpfel"] and "Give `language`" in caplog.text


def test_the_command_reads_files_and_stdin(prose, tmp_path):
    assert run("normalize", prose, "-o", tmp_path / "out.txt").exit_code == 0
    assert (tmp_path / "out.txt").read_text().splitlines() == SPOKEN
    arguments = [sys.executable, "-m", "lvwfst", "normalize", "-", "--language", "de", "--encoding", "latin-1"]
    assert (
        subprocess.run(arguments, input="5 Maße.".encode("latin-1"), capture_output=True).stdout.decode()
        == "fünf maße\n"
    )


def test_a_model_is_not_taken_for_text(tmp_path):
    LanguageModel.train(["a b"]).save(tmp_path / "a.arpa")
    with pytest.raises(Error, match="this is an ARPA model"):
        LanguageModel.train(tmp_path / "a.arpa", normalize=True)


def test_training_normalizes_only_on_request_and_otherwise_warns(prose, caplog):
    model = LanguageModel.train(prose, normalize=True)
    assert_same(model.data, LanguageModel.train(SPOKEN).data)
    assert model.perplexity(prose, normalize=True, language="en") == model.perplexity(SPOKEN)
    LanguageModel.train(["dr. lee's r2d2 of the u.s. told 'em <unk> c++ plan b."])
    LanguageModel.train(["17 4 4 250"])
    assert not caplog.records
    assert "(twice)." in LanguageModel.train(prose).vocabulary and "Add normalize=True" in caplog.text
    assert "Add --normalize" in run("lm", "train", prose).stderr


def adapted(model, text, normalizer=None):
    return adapt(model, read_matching(text, model.vocabulary, normalizer))


@pytest.mark.parametrize("in_case", [str.lower, str.upper])
def test_adapting_to_prose_equals_adapting_to_its_spoken_form(in_case, prose):
    model = LanguageModel.train([in_case("the doctor wrote")]).data
    normalizer = running_text_normalizer(lvwfst.Lexicon.load("en-us"), "en", is_built_in=True)
    for text in (prose, SPOKEN):
        assert_same(adapted(model, text, normalizer), adapted(model, SPOKEN))
    assert in_case("p.m.") in adapted(model, ["at five p.m."], normalizer).vocabulary


def test_new_words_keep_their_case_in_a_cased_model(prose):
    model = LanguageModel.train(["she saw Paris"]).data
    words = adapted(model, prose, running_text_normalizer(["she", "lee"], "en", False)).vocabulary
    assert {"Metoprolol", "Lee", "she"} <= set(words) and "She" not in words


@pytest.mark.parametrize(
    ("reference", "hypothesis", "errors"),
    [
        ("It's 25.", "it's twenty-five", 0),
        ("Twenty-five", "twenty five", 0),
        ("Mr. Lee, of the FBI", "MISTER LEE OF THE F B I", 0),
        ("The FBI, at 5 p.m.", "the fbi at five pm", 0),
        ("$25", "twenty six dollars", 1),
    ],
)
def test_scoring_compares_spoken_forms(reference, hypothesis, errors):
    assert lvwfst.score([reference], [hypothesis], normalize=True).errors == errors
    assert lvwfst.score([reference], [hypothesis]).errors > errors


def test_scoring_normalizes_in_its_language_and_biasing_lists_too():
    found = lvwfst.score(["5 Maße, bitte"], ["fünf masse bitte"], normalize=True, language="de", biasing=["Maße!"])
    assert (found.errors, found.biased_words, found.biased_errors) == (1, 1, 1)


def distance(one, other):
    row = list(range(len(other) + 1))
    for at, mine in enumerate(one, 1):
        last, row = row, [at]
        for place, theirs in enumerate(other):
            row.append(min(last[place] + (mine != theirs), last[place + 1] + 1, row[-1] + 1))
    return row[-1]


def test_character_errors_are_the_edit_distance_without_spaces():
    generator = random.Random(0)
    sides = [["".join(generator.choices("天气好 aA", k=generator.randint(0, 12))) for _ in range(100)] for _ in "rh"]
    found = lvwfst.score(*sides, cer=True)
    said, heard = ([text.replace(" ", "").lower() for text in side] for side in sides)
    assert (found.characters, found.character_errors) == (sum(map(len, said)), sum(map(distance, said, heard)))


def test_the_command_adds_the_character_error_rate(tmp_path):
    (tmp_path / "ref").write_text("a 今天很好\n")
    (tmp_path / "hyp").write_text("a 今天 真 好\n")
    files = tmp_path / "ref", tmp_path / "hyp"
    assert json.loads(run("score", *files, "--cer", "--json").stdout)["cer"] == 25
    assert "CER 25.00% (1 errors in 4 characters)" in run("score", *files, "--cer").stdout
    assert "cer" not in json.loads(run("score", *files, "--json").stdout)
    assert "--cer scores transcripts, not lattices" in run("score", files[0], tmp_path, "--cer").stderr


def test_an_empty_file_gets_a_warning(tmp_path, caplog):
    (empty := tmp_path / "empty.txt").write_text("\n")
    (full := tmp_path / "full.txt").write_text("Yes.\n\n")
    assert lvwfst.normalize([empty, full]) == ["yes"]
    assert "empty.txt: there are no words here" in caplog.text and "full.txt" not in caplog.text
