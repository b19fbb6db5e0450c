import numpy as np
import pytest

from lvwfst import Error, Lexicon
from lvwfst.lexicon.reading import read_lexicon
from tests.formats.arpa_samples import SMALL_ARPA
from tests.formats.checks import refusal, warnings_in, written


@pytest.fixture
def read(tmp_path):
    return lambda content, name="lexicon.txt": read_lexicon(written(tmp_path / name, content))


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
    assert entries(read(content, "lexicon.CSV")) == ["café K AE F EY", "7 S EH V N"]
    assert not warnings_in(caplog)
    with pytest.raises(Error, match=r"lexicon.txt:\d: .* ends in .csv"):
        read(content)


def test_excels_unicode_text(read):
    content = "word\tphones\r\nnew café\tN UW K AE F EY\r\n\t\r\n".encode("utf-16")
    assert read(content).words == ["new café"]


def test_a_lone_quote_between_tabs_is_a_stress_mark(read):
    assert entries(read('tea\t"t i\n"a,b"\teI\n', "lexicon.tsv")) == ['tea "t i', "a,b eI"]


@pytest.mark.parametrize(
    "lines", [["1,000 TH AW"], ['"quote K W', ",comma K AA"], ["a,b EY", "c S IY"], ["so, S OW", "a EY"]]
)
def test_marks_that_are_no_spreadsheets_stay(read, lines):
    assert entries(read("\n".join(lines))) == lines


@pytest.mark.parametrize("row", ['"",N UW', 'york,"Y AO'])
def test_a_bad_row_of_cells(tmp_path, row):
    assert "first cell" in refusal(read_lexicon, written(tmp_path / "words.csv", f"a,EY\n{row}\n"), 2)


def test_tabs_may_part_phones(read):
    assert entries(read("a\t1.0\tEY\nbe\tB\tIY\nsee\t0.5\tS IY\t# checked\n")) == ["a EY", "be B IY", "see S IY"]
    assert entries(read("be\tB\tIY\nbeets\tB IY\tT\tS\n")) == ["be B IY", "beets B IY T S"]


@pytest.mark.parametrize("first", ["a\tEY", "a\tEY\tN", "at\tAE T"])
def test_a_column_that_may_be_more_phones_is_refused(tmp_path, first):
    assert "'V' follows the phones" in refusal(read_lexicon, written(tmp_path / "words", f"{first}\nbe\tB IY\tV\n"), 2)


@pytest.mark.parametrize("remark", ["verb", "VBZ", "1200", "checked by Al\t2"])
def test_remarks_after_the_phones_are_left_out(read, remark):
    assert entries(read(f"a\tEY\t{remark}\nbe\t0.5\tB IY\t{remark}\nc\tS IY\n")) == ["a EY", "be B IY", "c S IY"]


@pytest.mark.parametrize(
    "text", ["Our words\nbe\tB IY", "Our words,\nbe,B IY", "# Exported: 2020\n# Source: us\nbe B IY"]
)
def test_a_title_is_left_out(read, text):
    assert entries(read(text, "lexicon.csv" if "," in text else "lexicon.txt")) == ["be B IY"]


@pytest.mark.parametrize("text", ["S IY\tsea\nB IY\tbe", "/si/\tsea\n/bi/\tbe"])
def test_phones_before_the_word_are_refused(tmp_path, text):
    assert "before the tab" in refusal(read_lexicon, written(tmp_path / "words.tsv", text), 1)


def pairs(lexicon):
    return [(word, " ".join(phones)) for word, phones, _ in lexicon.entries()]


SPACED = [("new", "n u"), ("new york", "n u j ɔ ɹ k"), ("vitamin a", "v aɪ t m n eɪ"), ("apollo 1", "p ɑ l w n")]


@pytest.mark.parametrize("form", ["{}\t{}", "{} \t {}", "{}\t\t{}\t", "{}\t0.5\t{}", "{},{}", '"{}";"{}"'])
@pytest.mark.parametrize("header", [[], [("Word", "Pronunciation")]])
def test_a_word_may_hold_spaces(read, form, header, caplog):
    heading = [form.replace("0.5", "probability").format(*row) for row in header]
    text = "\n".join([*heading, *(form.format(*row) for row in SPACED)])
    assert pairs(read(text, "lexicon.txt" if "\t" in form else "lexicon.csv")) == SPACED
    assert not warnings_in(caplog)


def test_words_whose_first_space_became_a_tab(read):
    rows = [*SPACED[:3], ("ice cream cone", "aɪ s k ɹ i m k oʊ n"), ("hot dog", "h ɑ t d ɔ ɡ")]
    assert pairs(read("\n".join(f"{word}\t{phones}".replace(" ", "\t", " " in word) for word, phones in rows))) == rows


def test_a_column_before_the_phones_is_no_part_of_the_word(tmp_path):
    path = written(tmp_path / "words.tsv", "be\tverb\tB IY\nsea\tnoun\tS IY\n")
    assert "'verb', 'noun' stands between" in refusal(read_lexicon, path, 1)


@pytest.mark.parametrize("seed", range(20))
def test_any_blanks_and_any_numbers_on_any_line(read, seed):
    """As the Montreal Forced Aligner reads them."""
    rng = np.random.default_rng(seed)
    lines, rows, costs, silences = [], [], [], []
    for number in range(30):
        phones = rng.choice(["k", "ae", "t", "sh", "iy"], rng.integers(1, 6)).tolist()
        numbers = [rng.choice([1.0, 0.25]), 0.2, 1.5, 1.0][: rng.choice([0, 1, 2, 4])]
        fields = [*map(str, numbers), *phones]
        blanks = rng.choice([" ", "\t", "   "], len(fields)) if number % 3 else [" "] * len(fields)
        first = "\t" if number % 3 else " "
        lines.append(f"w{number}{first}" + "".join(map("".join, zip(fields, blanks, strict=True))))
        rows.append((f"w{number}", " ".join(phones)))
        chance, after, paused, unpaused = [*numbers, *[1, 0.5, 1, 1][len(numbers) :]]
        costs.append(chance)
        silences.append([unpaused, paused, (1 - after) / 0.5, after / 0.5])
    lexicon = read("\n".join(lines))
    assert pairs(lexicon) == rows
    assert np.exp(-lexicon.costs) == pytest.approx(costs)
    assert np.exp(-lexicon.silence_costs) == pytest.approx(np.array(silences))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("'m 1.0\tm\na\tah", [("'m", "m"), ("a", "ah")]),
        ("a\t1\t0.5\t1\t1\tah\nbe\tb iy", [("a", "ah"), ("be", "b iy")]),
        ("a\t1\tah\nbe\tb iy", [("a", "ah"), ("be", "b iy")]),
        ("a\t1.0\t0.0\t0.0\t0.0\tah", [("a", "ah")]),
        ("ty\t0.5\t1 t\nyt\t1 t\noel\t1\t2 l", [("ty", "1 t"), ("yt", "1 t"), ("oel", "2 l")]),
        ("ma 0.5 m a 1\nan 1 a n\nna n a 2\nam a m 3\na a", [("ma", "m a 1"), ("an", "1 a n")]),
        ("cat K AE\tT\nat AE T\nkay K EY", [("cat", "K AE T")]),
        ("cat K AE T\t# a pet", [("cat", "K AE T")]),
    ],
)
def test_numbers_and_tabs_in_odd_places(read, text, expected):
    assert pairs(read(text))[: len(expected)] == expected


def test_a_bad_probability_of_silence(tmp_path):
    assert "silence after" in refusal(read_lexicon, written(tmp_path / "words", "a\tAH\nb\t1.0\t1.5\tB\n"), 2)


@pytest.mark.parametrize(
    "given",
    [
        {word: [phones] for word, phones in SPACED},
        {"new york": {"n u j ɔ k": 0.5}, "y": {"1": 1}},
        {"yt": ["1 t"]},
        {"a,b": ["EY B IY"], "c": ["S IY"]},
    ],
    ids=str,
)
def test_a_saved_lexicon_is_read_back(given, tmp_path):
    Lexicon(given).save(tmp_path / "words")
    again = Lexicon.load(tmp_path / "words")
    assert dict(again) == {word: list(own) for word, own in given.items()}
    assert again.data.costs == pytest.approx(Lexicon(given).data.costs, abs=1e-5)


@pytest.mark.parametrize("given", [{";;;": "S"}, {"a(2)": "EY"}, {"c # minor": "S IY M"}, {"a": "EY # B"}], ids=str)
def test_what_would_be_misread_is_not_saved(given, tmp_path):
    with pytest.raises(Error, match="would not be read back"):
        Lexicon({"be": "B IY"} | given).save(tmp_path / "words")
    assert not list(tmp_path.iterdir())


def test_a_comma_before_a_tab_is_the_words_own(read):
    assert read("Lee, Jo\tL IY JH OW\n").words == ["Lee, Jo"]
