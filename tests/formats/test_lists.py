"""Files of hotwords and of a slot's values."""

import pytest

from lvwfst.formats.lists.biasing import biased_words
from lvwfst.formats.lists.hotwords import hotword_list
from lvwfst.formats.lists.slots import slot_lists
from tests.formats.checks import refusal, warnings_in, written


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ('"Ada"\n"Lee, Jo"\n', ("Ada", "Lee, Jo")),
        ('Ada,\n"Lee, Jo",\n,\n', ("Ada", "Lee, Jo")),
        ('Ada;;\n"Jo ""Red"" Lee";;\n', ("Ada", 'Jo "Red" Lee')),
        ('"Heroes"\nHelp\n', ('"Heroes"', "Help")),
        ("Lee, Jo\nAda\n", ("Lee, Jo", "Ada")),
    ],
)
def test_values_in_a_spreadsheets_cells(text, values, tmp_path):
    assert slot_lists({"x": written(tmp_path / "list.csv", text)})[0].values == values


def test_values_with_empty_cells_need_the_suffix(tmp_path):
    path = written(tmp_path / "list.txt", "Ada,\nBo,\n")
    assert ".csv" in refusal(lambda path: slot_lists({"x": path}), path, 1)
    assert slot_lists({"x": written(path, "Ada\nHelp,\n")})[0].values == ("Ada", "Help,")


def test_weighted_hotwords_in_a_spreadsheets_cells(tmp_path):
    found = hotword_list(written(tmp_path / "list.csv", '"jean valjean :3.5",\n"cosette",\n'))
    assert found.phrases == {"jean valjean": 3.5, "cosette": None}


def weights(source):
    return hotword_list(source).phrases


@pytest.fixture(params=["file", "list"])
def given(request, tmp_path):
    return lambda text: written(tmp_path / "list.txt", text) if request.param == "file" else text.split("\n")


@pytest.mark.parametrize(
    "form",
    ["{}\t{}", "{},{}", "{}, {}", "{};{}", "{}|{}", '"{}","{}"', "{};{};", "{}\t{}\ta note", "{1}\t{0}", "{1};{0}"],
)
@pytest.mark.parametrize("point", ".,")
def test_a_column_of_numbers_is_weights(given, form, point, caplog):
    rows = [("zorblat", f"2{point}5"), ("jean valjean", "3"), ("Route 66", "4")]
    text = "\n".join([*(form.format(*row) for row in rows), "cosette"])
    assert weights(given(text)) == {"zorblat": 2.5, "jean valjean": 3, "Route 66": 4, "cosette": None}
    assert not warnings_in(caplog)


def test_a_spreadsheet_with_a_title_a_header_and_an_empty_cell(tmp_path):
    path = written(tmp_path / "list.csv", 'Names,\nPhrase,Weight,Note\n"Lee, Jo",2,new\n,,\nbo,\n')
    assert weights(path) == {"Lee, Jo": 2, "bo": None}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("zorblat 2.5\nBoeing 747 3", {"zorblat": 2.5, "Boeing 747": 3}),
        ("zorblat 20\nvaljean 20\nbo 20", {"zorblat": 20, "valjean": 20, "bo": 20}),
        ("zorblat 2,5\nvaljean 1,5", {"zorblat": 2.5, "valjean": 1.5}),
        ("zorblat 2\nvaljean 5\nbo 2\njo 5", {"zorblat": 2, "valjean": 5, "bo": 2, "jo": 5}),
    ],
)
def test_small_numbers_at_the_end_of_all_lines_are_weights(given, text, expected, caplog):
    assert weights(given(text)) == expected
    assert "taken for its weight" in warnings_in(caplog)[0]


@pytest.mark.parametrize(
    "text",
    [
        "Boeing 747\nRoute 66\nGPT 3.5",
        "Gate 5\nGate 9\nRoom 2",
        "GPT 3.5",
        "zorblat 2.5\nvaljean",
        "Apollo 8\nChannel 4\nFormula 1",
        "July 4, 1776\nPsalms, 3",
    ],
)
def test_other_numbers_are_words_and_a_warning_names_both_ways(given, text, caplog):
    assert weights(given(text)) == dict.fromkeys(text.split("\n"))
    (warning,) = warnings_in(caplog)
    assert "'jean :3.5'" in warning
    assert '"Route 66"' in warning


def test_the_ways_to_say_that_a_number_is_words(given, caplog):
    found = weights(given('"GPT 3.5"\n"Llama 3.1"'))
    assert {text.strip('"'): weight for text, weight in found.items()} == {"GPT 3.5": None, "Llama 3.1": None}
    assert weights(given("GPT 3.5 :2\nat 10:30\nB12\npay 1,000")) == {
        "GPT 3.5": 2,
        "at 10:30": None,
        "B12": None,
        "pay 1,000": None,
    }
    assert weights({"GPT 3.5": 2, "Llama 3.1": 1}) == {"GPT 3.5": 2, "Llama 3.1": 1}
    assert not warnings_in(caplog)


@pytest.mark.parametrize("text", ["bo\t2\njo\t-1", "bo\t2\njo\tn/a\nmo\t3", "bo,2\njo,high\nmo,3"])
def test_a_bad_weight_in_a_column(tmp_path, text):
    assert "no weight" in refusal(hotword_list, written(tmp_path / "list.txt", text), 2)


def test_a_list_with_a_column_of_weights_serves_for_scoring(tmp_path):
    assert biased_words(written(tmp_path / "list.txt", "bo lee\t2\njo\t2.5\n"))("u1") == {"bo", "lee", "jo"}
