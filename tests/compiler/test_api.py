"""`compile_graph` on small files: lexicons as users bring them, new words, and its limits."""

import math
import pydoc
import subprocess
import sys

import pytest

from lvwfst import Decoder, Error, compile_graph
from lvwfst.base.memory import MemoryLimit, parse_size
from lvwfst.base.problems import OptionError
from lvwfst.compiler.direct import recipe as direct
from lvwfst.compiler.openfst import recipe as openfst
from lvwfst.compiler.recipe import ENGINES
from tests.formats.checks import refusal, warnings_in
from tests.model_files import spelled, write, write_tokens, write_unigrams

PHONES = ["<blk>", "K", "AE", "T", "S", "AH", "D", "AO", "G"]


@pytest.fixture
def with_lexicon(tmp_path):
    def build(lexicon, words="cat cut", **options):
        lexicon = write(tmp_path / "lexicon.txt", lexicon) if isinstance(lexicon, str) else lexicon
        return compile_graph(
            tokens=write_tokens(tmp_path, PHONES), lexicon=lexicon, lm=write_unigrams(tmp_path, words), **options
        )

    return build


@pytest.fixture
def letters(tmp_path):
    return {"tokens": write_tokens(tmp_path), "lm": write_unigrams(tmp_path, "the cat sat")}


@pytest.mark.parametrize(
    ("lexicon", "note"),
    [
        (";;; CMUdict\ncat K AE T # a pet\ncat(2) K AH T\ncut K AH T\ncut K AH T\n", ""),
        ("cat 1.0 K AE T\ncat 0.5 K AH T\ncut 1 K AH T\n", ""),
        ("CAT K AE T\nCUT K AH T\n", "another letter case"),
        ("cat K AE1 T\ncut K AH0 T\n", "the digits of 'AE1', 'AH0' were dropped"),
        ("cat k ae t\ncut k ah t\n", ""),
    ],
)
def test_lexicon_dialects(with_lexicon, lexicon, note, caplog):
    caplog.set_level("INFO")
    assert with_lexicon(lexicon).sentence_cost("cat cut") == pytest.approx(3 * math.log(4), abs=1e-3)
    assert note in caplog.text and not warnings_in(caplog)


def test_a_pronunciations_probability_is_a_cost(with_lexicon):
    graph = with_lexicon("cat 0.25 K AE T\ncut 1.0 K AH T\n")
    assert graph.sentence_cost("cat") - graph.sentence_cost("cut") == pytest.approx(math.log(4), abs=1e-3)


@pytest.mark.parametrize(
    ("line", "what"),
    [
        ("cut K UH T", "the phone 'UH'"),
        ("cut K <blk> T", "'<blk>'"),
        ("cut", "no phones"),
        ("#0 K", "reserved"),
        ("<eps> K", "reserved"),
    ],
)
def test_a_bad_lexicon_line_is_named(with_lexicon, line, what, tmp_path):
    assert what in refusal(with_lexicon, write(tmp_path / "bad.txt", f"cat K AE T\n\n{line}\n"), 3)


def test_words_without_a_pronunciation_are_left_out_and_can_be_added(with_lexicon, tmp_path, caplog):
    graph = with_lexicon("cat K AE T\n", "cat cut dog")
    (warning,) = warnings_in(caplog)
    assert "2 words with 40.00% of the unigram mass" in warning and "'cut', 'dog'" in warning
    assert graph.missing_words == ["cut", "dog"]
    with pytest.raises(Error, match="'dog' has no pronunciation"):
        graph.sentence_cost("cat dog")
    added = write(tmp_path / "added.txt", "DOG D AO G\ncut\ntag T AE G\n")
    graph = with_lexicon("cat K AE T\n", "cat cut dog", add_words=added)
    assert graph.missing_words == ["cut"]
    assert graph.sentence_cost("cat dog tag") < math.inf


def test_an_added_word_takes_a_pronunciation_in_another_case_than_the_lexicons(with_lexicon, tmp_path):
    graph = with_lexicon("cat K AE T\ndog D AO G\n", "cat", add_words=write(tmp_path / "added.txt", "Dog\n"))
    assert graph.sentence_cost("cat Dog") < math.inf


def test_no_shared_word_gives_examples_from_each_side(with_lexicon):
    with pytest.raises(Error, match=r"lm\.arpa: none of its words.*'cat', 'cut'.*'dog'"):
        with_lexicon("dog D AO G\n")


def test_added_words_are_spelled(letters, tmp_path):
    graph = compile_graph(
        **letters, closed_vocabulary=True, add_words=write(tmp_path / "added.txt", "zebra\nok o k a y\n")
    )
    assert Decoder(graph, beam=math.inf).decode_scores(spelled("the zebra sat okay")).text == "the zebra sat ok"


def test_an_added_word_is_spelled_although_the_lm_has_it_in_another_case(letters, tmp_path):
    lexicon, added = write(tmp_path / "lexicon.txt", "the t h e\ncat c a t\n"), write(tmp_path / "added.txt", "SAT\n")
    assert compile_graph(**letters, lexicon=lexicon, add_words=added).missing_words == []


@pytest.mark.parametrize("weight", [None, 0.5])
def test_adapting_favours_the_text_and_learns_its_words(letters, weight, tmp_path):
    text = write(tmp_path / "text.txt", "the cat sat\nthe zebra sat\nthe cat\n" * 10)
    plain, adapted = compile_graph(**letters), compile_graph(**letters, adapt=text, adapt_weight=weight)
    assert adapted.sentence_cost("the the") < plain.sentence_cost("the the")
    assert adapted.sentence_cost("the zebra") < math.inf


@pytest.mark.parametrize(
    ("options", "flag"),
    [
        ({"model": "en-us"}, "`model`"),
        ({"grammar": "g.gram"}, "`grammar`"),
        ({"lm": None, "closed_vocabulary": True}, "`lm`"),
        ({"reject": True}, "`reject`"),
        ({"frame_shift": 0}, "`frame_shift`"),
        ({"adapt_weight": 0.5}, "`adapt`"),
        ({"engine": "direct", "skip": "minimize"}, "`skip`"),
        ({"push": "hard"}, "push='hard'"),
        ({"max_memory": "lots"}, "max_memory='lots'"),
    ],
)
def test_bad_usage_names_the_keyword(letters, options, flag):
    with pytest.raises(OptionError, match=flag):
        compile_graph(**letters | options)


def test_sizes():
    assert [parse_size(size) for size in (1000, "2k", "1.5G", "800 MiB")] == [1000, 2048, 3 << 29, 800 << 20]


def test_the_openfst_engine_reports_its_stages_from_a_child_process(letters):
    heard = []
    graph = compile_graph(**letters, engine="openfst", push="log", on_stage=heard.append)
    assert [stage.name for stage in heard] == ["G", "L∘G", "det(L∘G)", "C∘det(L∘G)", "F", "min(F)", "push(min(F))"]
    assert tuple(heard) == graph.stages and heard[-1].arcs == graph.num_arcs
    assert graph.sentence_cost("the cat") == pytest.approx(compile_graph(**letters).sentence_cost("the cat"), abs=1e-3)


@pytest.mark.parametrize("engine", ENGINES)
def test_too_little_memory_is_refused_with_a_remedy(letters, engine, monkeypatch):
    # What the process happens to allocate is left out, so that it is the estimate that refuses.
    monkeypatch.setattr(MemoryLimit, "used", 0)
    with pytest.raises(Error, match=r"would take about .*`max_memory`.*max_ngrams"):
        compile_graph(**letters, engine=engine, max_memory="1K")


def test_a_child_that_outgrows_the_limit_is_stopped(letters, monkeypatch):
    monkeypatch.setattr(MemoryLimit, "used", 0)
    with pytest.raises(Error, match=r"Compiling stopped.*max_ngrams"):
        compile_graph(**letters, engine="openfst", max_memory="8M")


@pytest.mark.parametrize("engine", ENGINES)
def test_an_index_that_would_overflow_is_refused(letters, engine, monkeypatch):
    def overflow(*_):
        raise OverflowError

    monkeypatch.setattr(openfst, "MAX_COMPOSED_ARCS", 10)
    monkeypatch.setattr(direct, "Engine", overflow)
    with pytest.raises(Error, match=r"32 bits.*max_ngrams"):
        compile_graph(**letters, engine=engine)


WITHOUT_PYWRAPFST = """
import sys
sys.modules["pywrapfst"] = sys.modules["pynini"] = None
import lvwfst
from tests.model_files import spelled

tokens, lm, folder = sys.argv[1:]
graph = lvwfst.compile_graph(tokens=tokens, lm=lm)
graph.export(folder)
for graph in (graph, lvwfst.import_graph(folder + "/HCLG.fst", folder + "/words.txt")):
    print(lvwfst.Decoder(graph).decode_scores(spelled("the cat")).text)
for needs_it in (graph.to_fst, lambda: lvwfst.compile_graph(tokens=tokens, lm=lm, engine="openfst")):
    try:
        needs_it()
    except lvwfst.Error as error:
        print(error)
"""


def test_without_pywrapfst_ngrams_work_and_the_rest_says_so(letters, tmp_path, pytestconfig):
    command = [sys.executable, "-c", WITHOUT_PYWRAPFST, *letters.values(), tmp_path / "out"]
    lines = subprocess.check_output(command, cwd=pytestconfig.rootpath, text=True, timeout=120).splitlines()
    assert lines[:2] == ["the cat"] * 2
    assert ["needs pywrapfst. Install pynini" in line for line in lines[2:]] == [True, True]


def test_a_misspelt_keyword_names_the_nearest(letters):
    with pytest.raises(OptionError, match=r"no option 'max_ngram'\. The nearest is 'max_ngrams'"):
        compile_graph(**letters, max_ngram=3)


def test_a_missing_file_to_adapt_to_is_not_taken_for_a_sentence(letters):
    with pytest.raises(Error, match=r"notes\.md: cannot read"):
        compile_graph(**letters, adapt="notes.md")


def test_the_help_fits_two_screens():
    assert len(pydoc.render_doc(compile_graph).splitlines()) <= 100
