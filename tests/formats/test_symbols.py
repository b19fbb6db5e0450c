import gzip

import pytest
import pywrapfst

from lvwfst.formats.fst.symbols import read_symbols, write_symbols
from tests.formats.checks import refusal, written

TABLE = "<eps> 0\ncafé 1\nzoo 3\n"


@pytest.mark.parametrize(
    "content",
    [
        TABLE,
        TABLE.encode("utf-16"),
        gzip.compress(TABLE.encode(), mtime=0),
        "\ufeffzoo\t3 \r\n\r\ncafe\u0301  1\r\n<eps> 0",
    ],
    ids=["plain", "utf-16", "gzip", "untidy"],
)
def test_forms_of_one_table(content, tmp_path):
    assert read_symbols(written(tmp_path / "words.txt", content)) == ["<eps>", "café", "", "zoo"]


def test_only_spaces_and_tabs_part_the_fields(tmp_path):
    table = "<eps> 0\nnew\u00a0york 1\n\u3000 2\n"
    assert read_symbols(written(tmp_path / "words.txt", table)) == ["<eps>", "new\u00a0york", "\u3000"]


def test_openfst_reads_what_is_written(tmp_path):
    write_symbols(tmp_path / "words.txt", ["<eps>", "café", "", "new york"])
    table = pywrapfst.SymbolTable.read_text(str(tmp_path / "words.txt"))
    assert list(table) == [(0, "<eps>"), (1, "café"), (3, "new_york")]


@pytest.mark.parametrize("line", ["word", "word -1", "word 1.5", "two words 2", "word 999999999", "other 0"])
def test_a_bad_line_is_named(line, tmp_path):
    assert "number" in refusal(read_symbols, written(tmp_path / "words.txt", f"<eps> 0\n{line}\n"), 2)


def test_an_empty_table_is_refused(tmp_path):
    assert "empty" in refusal(read_symbols, written(tmp_path / "words.txt", "\n"), 1)
