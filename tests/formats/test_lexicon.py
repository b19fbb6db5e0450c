import numpy as np
import pytest

from lvwfst.formats.lexicon import read_lexicon
from tests.formats.arpa_samples import SMALL_ARPA
from tests.formats.checks import refusal, warnings_in, written


@pytest.fixture
def read(tmp_path):
    return lambda content: read_lexicon(written(tmp_path / "lexicon.txt", content))


def entries(lexicon):
    spellings = np.split(np.array(lexicon.phone_names)[lexicon.phones], lexicon.offsets[1:-1])
    return [" ".join([word, *phones]) for word, phones in zip(lexicon.words, spellings, strict=True)]


def test_cmudict(read):
    lexicon = read(";;; two ways\nREAD  R IY1 D\nREAD(2)  R EH1 D # past tense\n;;;\nA(12) EY1 #\n")
    assert entries(lexicon) == ["READ R IY1 D", "READ R EH1 D", "A EY1"]
    assert lexicon.lines.tolist() == [2, 3, 5]
    assert not lexicon.costs.any()


@pytest.mark.parametrize("word", ["#hash", "c#", ";semicolon", "(2)", ":-)", "f(x)", "<unk>", "!SIL", "1.5"])
def test_punctuation_in_words_is_kept(read, word):
    assert entries(read(f"{word} A B\n")) == [f"{word} A B"]


def test_repeated_lines_and_homophones(read):
    lines = ["to T UW", "to T UW", "two T UW"]
    assert entries(read("\n".join(lines))) == lines


@pytest.mark.parametrize("column", [("1.0", "0.25"), ("1", ".25"), ("1", "1"), ("1.", "2.5e-1"), ("1e-3", "1E0")])
def test_the_probability_column_is_never_a_phone(read, column):
    lexicon = read("a {} AH\na\t{}\tEY\n".format(*column))
    assert entries(lexicon) == ["a AH", "a EY"]
    assert np.exp(-lexicon.costs) == pytest.approx(list(map(float, column)))


def test_a_spreadsheet_with_decimal_commas(read):
    lexicon = read("a\t1\tAH\na\t0,25\tEY\n")
    assert entries(lexicon) == ["a AH", "a EY"]
    assert np.exp(-lexicon.costs) == pytest.approx([1, 0.25])


def test_lines_added_without_a_probability(read):
    lexicon = read("a 0.5 AH\nbee B IY\n")
    assert entries(lexicon) == ["a AH", "bee B IY"]
    assert np.exp(-lexicon.costs) == pytest.approx([0.5, 1])


def test_digits_can_be_phones(read):
    lines = ["eight 1 t", "oel 2 l", "at a t"]
    assert entries(read("\n".join(lines))) == lines


@pytest.mark.parametrize(
    ("line", "complaint"),
    [
        ("bare", "'bare' has no phones"),
        ("bare # to do", "'bare' has no phones"),
        ("bare 0.5", "'bare' has no phones"),
        ("#0 A", "'#0' is reserved"),
        ("#12 A", "'#12' is reserved"),
        ("<eps> SIL", "'<eps>' is reserved"),
        ("b 1.5 B", "no probability"),
        ("b 0.0 B", "no probability"),
        ("b -0.7 B", "no probability"),
    ],
)
def test_errors_name_the_line(tmp_path, line, complaint):
    assert complaint in refusal(read_lexicon, written(tmp_path / "lexicon", f"a A\n\n{line}\nc C\n"), 3)


@pytest.mark.parametrize(("content", "complaint"), [("", "empty"), (";;; notes\n", "empty"), (SMALL_ARPA, "`lm`")])
def test_other_kinds_of_file(tmp_path, content, complaint):
    assert complaint in refusal(read_lexicon, written(tmp_path / "lexicon", content), 1)


@pytest.mark.parametrize(
    "content",
    [
        "café,K AE F EY\n7,S EH V N\n",
        "café, K AE F EY\n7, S EH V N\n",
        "café;K;AE;F;EY;\n7;S;EH;V;N;\n",
        ';;; Exported\n"café"\t"K AE F EY"\n"7"\t"S EH V N"\n',
        '"café","1,0","K AE F EY"\n7,1.0,S EH V N\n',
    ],
)
def test_a_spreadsheets_cells(read, content, caplog):
    assert entries(read(content)) == ["café K AE F EY", "7 S EH V N"] and not warnings_in(caplog)


@pytest.mark.parametrize(
    "lines", [["1,000 TH AW"], ['"quote K W', ",comma K AA"], ["a,b EY", "c S IY"], ["so, S OW", "a EY"]]
)
def test_marks_that_are_no_spreadsheets_stay(read, lines):
    assert entries(read("\n".join(lines))) == lines


@pytest.mark.parametrize("row", ['"new york",N UW', 'york,"Y AO'])
def test_a_bad_row_of_cells(tmp_path, row):
    assert "first cell" in refusal(read_lexicon, written(tmp_path / "words.csv", f"a,EY\n{row}\n"), 2)


def test_a_column_after_the_phones_gets_a_warning(read, caplog):
    read("a\t1.0\tEY\nbe\tB\tIY\nsee\t0.5\tS IY\t# checked\n")
    assert not warnings_in(caplog)
    read("a\tEY\nbe\tB IY\tverb\n")
    (warning,) = warnings_in(caplog)
    assert "lexicon.txt:2: a column follows" in warning and "'verb'" in warning
