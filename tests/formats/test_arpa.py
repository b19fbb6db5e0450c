import gzip
import io
import random

import pytest

from lvwfst.base.files import compression
from lvwfst.formats.ngram.table import MAX_ORDER
from lvwfst.lm.loading import load_lm
from lvwfst.lm.saving import save_arpa
from tests.formats.arpa_samples import LN10, SMALL_ARPA, arpa_text, as_ngrams, random_ngrams, random_sentences
from tests.formats.checks import refusal, warnings_in, written


@pytest.fixture
def edited(tmp_path):
    def edit(old="", new=""):
        assert old in SMALL_ARPA
        return written(tmp_path / "lm.arpa", SMALL_ARPA.replace(old, new, 1))

    return edit


def test_the_clean_file(edited, caplog):
    model = load_lm(edited())
    assert (model.vocabulary, model.order, model.num_ngrams) == (["<s>", "</s>", "tea", "café"], 3, 8)
    assert model.sentence_cost(["tea", "café"]) == pytest.approx(LN10 * (0.2 + 0.05 + 0.15 + 0.25))
    assert not warnings_in(caplog)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("", "A model of drinks\n# The \\data\\ line follows\n\\data\\ is a heading\nngram 1=9\n-1 x\n"),
        ("ngram 1=4", "ngram  1 =      4"),
        ("ngram 2=3", "ngram 2=0000003"),
        ("\\2-grams:", "\\2-grams: \t\n\n"),
        ("-0.6 </s>", "-0.6 </s> 0"),
        ("-0.4 tea -0.3", "-4e-01 tea -3.0E-1"),
        ("-0.4 tea", "-.4 tea"),
        ("<s> tea café", "<s> tea café -0.7"),
        ("\\end\\", "\\end\\\nwritten on a Tuesday"),
    ],
)
def test_harmless_differences(edited, caplog, old, new):
    assert as_ngrams(load_lm(edited(old, new))) == as_ngrams(load_lm(edited()))
    assert not warnings_in(caplog)


@pytest.mark.parametrize("numbers", [("-99", "-99"), ("-1.2e-05", "0.75"), ("0", "+1.5"), ("-inf", "-inf")])
def test_unusual_numbers(edited, caplog, numbers):
    model = load_lm(edited("-0.4 tea -0.3", " tea ".join(numbers)))
    assert as_ngrams(model)["tea",] == pytest.approx(tuple(map(float, numbers)))
    assert not warnings_in(caplog)


def test_slightly_positive_probabilities_are_zero(edited, caplog):
    ngrams = as_ngrams(load_lm(edited("-0.3 tea café -0.15\n-0.25", "1e-7 tea café -0.15\n0.002")))
    assert ngrams["tea", "café"][0] == ngrams["café", "</s>"][0] == 0
    (warning,) = warnings_in(caplog)
    assert "2 positive" in warning and "'tea café'" in warning


@pytest.mark.parametrize("order", [1, 2, 6, MAX_ORDER])
def test_any_order_without_unk(tmp_path, caplog, order):
    ngrams = {("<s>",): (-99, 0), ("</s>",): (-1, 0)} | {("a",) * n: (-n / 10, 0) for n in range(1, order + 1)}
    model = load_lm(written(tmp_path / "lm", arpa_text(ngrams)))
    assert model.order == order
    assert model.sentence_cost(["a"] * order) == pytest.approx(LN10 * (1 + order * (order + 1) / 20))
    assert not warnings_in(caplog)


@pytest.mark.parametrize("count", ["ngram 2=2", "ngram 2=999999999999999", "", "ngram 2=3\nngram 4=1"])
def test_wrong_counts_get_a_warning(edited, caplog, count):
    assert load_lm(edited("ngram 2=3", count)).num_ngrams == 8
    (warning,) = warnings_in(caplog)
    assert "counts differ" in warning


def test_inner_sentence_markers_are_dropped(tmp_path, edited, caplog):
    clean = as_ngrams(load_lm(edited()))
    odd = dict.fromkeys([("</s>", "<s>"), ("tea", "<s>", "tea"), ("café", "</s>", "tea")], (-1, 0))
    assert as_ngrams(load_lm(written(tmp_path / "odd", arpa_text(clean | odd)))).keys() == clean.keys()
    (warning,) = warnings_in(caplog)
    assert "dropped 3" in warning and "'</s> <s>'" in warning


@pytest.mark.parametrize("block_bytes", [compression.BLOCK_BYTES, 7])
@pytest.mark.parametrize(
    ("old", "new", "line", "complaint"),
    [
        ("\n\\end\\\n", "", 18, "cut off"),
        (" café\n\n\\end\\\n", "", 18, "cut off"),
        ("-0.4 tea", "nan tea", 9, "log probability"),
        ("-0.4 tea", "inf tea", 9, "log probability"),
        ("-0.4 tea", "-0,4 tea", 9, "log probability"),
        ("-0.4 tea", "\n0.4 tea", 10, "above 0"),
        ("tea -0.3", "tea NaN", 9, "back-off"),
        ("-0.25 café </s>", "-0.25 café", 15, "too few words"),
        ("-0.3 tea café -0.15", "-0.3 tea -0.15", 14, "too few words"),
        ("tea -0.3", "tea -0.3 -0.3", 9, "too many"),
        ("\\2-grams:", "\\3-grams:", 12, "in order"),
        ("ngram 2=3", "ngram two", 3, "count or heading"),
    ],
)
def test_errors_name_the_line(edited, monkeypatch, block_bytes, old, new, line, complaint):
    monkeypatch.setattr(compression, "BLOCK_BYTES", block_bytes)
    assert complaint in refusal(load_lm, edited(old, new), line)


def test_words_may_look_like_numbers_or_headings(tmp_path):
    words = ["-0.5", "1984", "nan", "\\end\\", "a\u00a0b"]
    ngrams = {(word,): (-1, -0.5) for word in words} | {("1984", word): (-2, 0) for word in words}
    assert as_ngrams(load_lm(written(tmp_path / "lm", arpa_text(ngrams)))).keys() == ngrams.keys()


@pytest.mark.parametrize(
    ("content", "line", "kind", "remedy"),
    [
        (b"mmap lm http://kheafield.com/code format version 5\n" + bytes(40), None, "KenLM binary", "ARPA"),
        (gzip.compress(b"Trie Language Model\3" + bytes(40), mtime=0), None, "Sphinx", "neither compressed"),
        (";;; notes\nTEA  T IY1\n", 1, "not ARPA", "`lexicon`"),
        ("tea 1.0 T IY\n", 1, "not ARPA", "`lexicon`"),
        ("", 1, "not ARPA", "`lm` takes"),
        ("\\data\\\n\\end\\\n", 2, "no unigrams", "Train"),
    ],
    ids=["kenlm", "packed trie", "cmudict", "lexiconp", "empty", "hollow"],
)
def test_other_kinds_of_file(tmp_path, content, line, kind, remedy):
    message = refusal(load_lm, written(tmp_path / "lm", content), line)
    assert kind in message and remedy in message


@pytest.mark.parametrize("order", [1, 2, 4])
def test_what_is_written_reads_back(tmp_path, caplog, order):
    rng = random.Random(order)
    ngrams = random_ngrams(rng, order, random_sentences(rng, [f"é{i}" for i in range(400)], 200))
    model, file = load_lm(written(tmp_path / "first", arpa_text(ngrams))), io.StringIO()
    save_arpa(file, model)
    again = as_ngrams(load_lm(written(tmp_path / "second", file.getvalue())))
    assert again.keys() == ngrams.keys()
    assert max(abs(again[words][i] - ngrams[words][i]) for words in ngrams for i in (0, 1)) < 1e-5
    assert not warnings_in(caplog)
