from dataclasses import asdict

import numpy as np
import pytest

from lvwfst.base.built_in import built_in_path
from lvwfst.formats.sphinx.mdef import read_mdef
from lvwfst.formats.sphinx.parameters import read_array, read_distributions, read_feature_parameters, read_sendump
from tests.formats.checks import refusal, written
from tests.formats.sphinx_samples import binary_mdef, random_definition, s3_file, sendump, text_mdef

DEFINITION = random_definition(np.random.default_rng(0))


def fields(definition):
    return {name: np.asarray(value).tolist() for name, value in asdict(definition).items()}


@pytest.mark.parametrize(
    "write",
    [
        text_mdef,
        binary_mdef,
        lambda d: binary_mdef(d, ">"),
        lambda d: text_mdef(d).replace("\n", "\r\n").encode("utf-16"),
    ],
    ids=["text", "little-endian", "big-endian", "utf-16"],
)
def test_every_form_of_mdef_reads_alike(tmp_path, write):
    assert fields(read_mdef(written(tmp_path / "mdef", write(DEFINITION)))) == fields(DEFINITION)


def test_a_real_binary_mdef_equals_its_text(sphinx_data, tmp_path):
    definition = read_mdef(sphinx_data / "tidigits" / "hmm" / "mdef")
    assert fields(read_mdef(written(tmp_path / "mdef", text_mdef(definition)))) == fields(definition)


def test_the_built_in_mdef():
    definition = read_mdef(built_in_path("model") / "mdef")
    assert (len(definition.phones), definition.senones.shape, definition.num_senones) == (42, (42 + 137_053, 3), 5126)


@pytest.mark.parametrize(
    "line",
    ["A Z B i n/a 1 15 22 29 N", "A B B x n/a 1 15 22 29 N", "A B B ib n/a 1 15 22 29 N", "A B B i n/a 1 15 22 N", "A"],
)
def test_a_bad_mdef_line_is_named(tmp_path, line):
    lines = text_mdef(DEFINITION).splitlines()
    lines[19] = line
    assert "expected" in refusal(read_mdef, written(tmp_path / "mdef", "\n".join(lines)), 20)


def test_mdefs_that_contradict_themselves(tmp_path):
    path, text = tmp_path / "mdef", text_mdef(DEFINITION)
    assert "add up" in refusal(read_mdef, written(path, "\n".join(text.splitlines()[:20])), 20)
    assert "add up" in refusal(read_mdef, written(path, ""), 1)
    assert "range" in refusal(read_mdef, written(path, text.replace("78 n_tied_state", "70 n_tied_state")))
    assert "repeated" in refusal(read_mdef, written(path, binary_mdef(DEFINITION).replace(b"A\0B\0", b"A\0A\0")))


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("senones", [6, 7])
def test_sendump_of_eight_and_four_bits(tmp_path, order, senones):
    costs = np.random.default_rng(0).integers(16, size=(2, 3, senones), dtype=np.uint8)
    levels = np.arange(16, dtype=np.uint8) * 9
    assert np.array_equal(read_sendump(written(tmp_path / "eight", sendump(costs, order)), 2), costs)
    assert np.array_equal(read_sendump(written(tmp_path / "four", sendump(costs, order, levels)), 2), levels[costs])


def test_counts_are_normalized_and_floored(tmp_path):
    path = written(tmp_path / "counts", s3_file([1, 1, 3], [1e6, 1, 0]))
    assert read_distributions(path, 0.25, floor_zeros=False).ravel() == pytest.approx([0.8, 0.2, 0], abs=1e-5)
    assert read_distributions(path, 0.5, floor_zeros=True).ravel() == pytest.approx([0.5, 0.25, 0.25], abs=1e-5)


@pytest.mark.parametrize(
    ("content", "complaint"),
    [
        (b"", "cut off"),
        (b"version 1.0\n", "'s3'"),
        (s3_file([1, 1, 2], [1, 2])[:-1], "cut off"),
        (s3_file([1, 1, 3], [1, 2]), "shape"),
        (s3_file([1, -1, -2], [1, 2]), "negative"),
        (s3_file([1, 1, 2], [1, np.nan]), "not a number"),
    ],
)
def test_bad_arrays(tmp_path, content, complaint):
    assert complaint in refusal(read_array, written(tmp_path / "array", content))


@pytest.mark.parametrize("line", ["-nfilt", "nfilt 25", "-nfilt = 25"])
def test_a_bad_feature_line_is_named(tmp_path, line):
    assert "-name value" in refusal(read_feature_parameters, written(tmp_path / "feat", f"-cmn batch\n{line}\n"), 2)


@pytest.mark.parametrize("read", [read_mdef, read_feature_parameters])
def test_model_files_do_not_offer_a_flag_that_skips_them(tmp_path, read):
    message = refusal(read, written(tmp_path / "file", "\n# José\n".encode("latin-1")), 2)
    assert "as UTF-8" in message and "`encoding`" not in message
