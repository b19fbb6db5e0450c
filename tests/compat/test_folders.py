"""A decoder's folder, as either library saves and loads it."""

import json
import os
import shutil

import pytest

from lvwfst import Error, LanguageModel
from lvwfst.compat import pyctcdecode as ours
from tests.compat.inputs import TEXT, in_doubt
from tests.formats.checks import warnings_in
from tests.model_files import LETTERS

PARAMS = {"alpha": 0.9, "beta": -0.5, "unk_score_offset": -7.0}


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "saved").mkdir()
    return tmp_path / "saved"


def scored(decoder):
    return {beam[0]: beam[-1] for beam in decoder.decode_beams(in_doubt())[:1]}


@pytest.mark.parametrize("we_save", [True, False])
@pytest.mark.parametrize("unigrams", [None, ["the", "cot", "sat"]])
@pytest.mark.parametrize("has_lm", [True, False])
def test_each_library_loads_what_the_other_saved(theirs, arpa, folder, we_save, unigrams, has_lm):
    saver, loader = (ours, theirs) if we_save else (theirs, ours)
    saved = saver.build_ctcdecoder(LETTERS, arpa if has_lm else None, unigrams, **PARAMS, lm_score_boundary=False)
    saved.save_to_dir(str(folder))
    os.remove(arpa)
    loaded = loader.BeamSearchDecoderCTC.load_from_dir(str(folder))
    assert scored(loaded) == pytest.approx(scored(saved), abs=0.01)
    if has_lm:
        assert loaded._language_model.serializable_attrs == PARAMS | {"score_boundary": False}


@pytest.mark.parametrize("name", ["lm.arpa.gz", "lm.ngrams", "lm"])
def test_an_lm_that_pyctcdecode_would_refuse_is_saved_as_arpa(theirs, tmp_path, folder, name):
    LanguageModel.train(TEXT).save(tmp_path / name)
    ours.build_ctcdecoder(LETTERS, tmp_path / name).save_to_dir(folder)
    assert sorted(os.listdir(folder / "language_model")) == ["attrs.json", "lm.arpa", "unigrams.txt"]
    assert theirs.BeamSearchDecoderCTC.load_from_dir(str(folder)).decode(in_doubt()) == "the cat sat"


def test_a_kenlm_binary_is_saved_as_it_is(theirs, corpora, tmp_path, folder):
    binary = shutil.copy(corpora / "kenlm/trie.bin", tmp_path / "lm.klm")
    ours.build_ctcdecoder(LETTERS, binary).save_to_dir(folder)
    assert (folder / "language_model/lm.bin").read_bytes() == binary.read_bytes()
    assert "the" in theirs.BeamSearchDecoderCTC.load_from_dir(str(folder))._language_model._unigram_set


def test_saving_again_changes_the_weights_and_loses_no_lm(arpa, tmp_path, folder):
    ours.build_ctcdecoder(LETTERS, arpa).save_to_dir(folder)
    decoder = ours.BeamSearchDecoderCTC.load_from_dir(folder)
    decoder.reset_params(alpha=0.0)
    decoder.save_to_dir(folder)
    assert ours.BeamSearchDecoderCTC.load_from_dir(folder).decode(in_doubt()) == "the cot sat"
    other = ours.build_ctcdecoder(LETTERS, shutil.copy(arpa, tmp_path / "other.arpa"))
    with pytest.raises(Error, match="has room for one LM"):
        other.save_to_dir(folder)
    os.remove(tmp_path / "other.arpa")
    with pytest.raises(Error, match="no longer there"):
        other.save_to_dir(tmp_path / "new")


def test_unigrams_in_another_encoding(theirs, arpa, folder):
    ours.LanguageModel(arpa, ["café", "cat"]).save_to_dir(folder, "latin-1")
    assert (folder / "unigrams.txt").read_bytes() == b"caf\xe9\ncat\n"
    assert ours.LanguageModel.load_from_dir(folder, "latin-1").unigrams == ["café", "cat"]


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("alphabet.json", None),
        ("alphabet.json", {"labels": ["", "a"]}),
        ("alphabet.json", {"labels": ["", "a"], "is_bpe": False, "more": 1}),
        ("alphabet.json", {"labels": "ab", "is_bpe": False}),
        ("language_model/attrs.json", None),
        ("language_model/attrs.json", {"alpha": 0.5}),
        ("language_model/attrs.json", PARAMS | {"alpha": "high", "score_boundary": True}),
        ("language_model/unigrams.txt", None),
        ("language_model/second.arpa", ""),
    ],
)
def test_a_faulty_folder_is_a_value_error_that_names_the_place(arpa, folder, name, content):
    ours.build_ctcdecoder(LETTERS, arpa).save_to_dir(folder)
    if content is None:
        (folder / name).unlink()
    else:
        (folder / name).write_text(json.dumps(content))
    with pytest.raises(ValueError, match=f"^{folder}.*{os.path.basename(name)}"):
        ours.BeamSearchDecoderCTC.load_from_dir(folder)


def test_other_files_are_passed_over(arpa, folder, caplog):
    ours.build_ctcdecoder(LETTERS, arpa).save_to_dir(folder)
    for name in ("README.md", "language_model/.DS_Store", "language_model/__pycache__"):
        (folder / name).touch()
    assert ours.BeamSearchDecoderCTC.load_from_dir(folder).decode(in_doubt()) == "the cat sat"
    shutil.rmtree(folder / "language_model")
    assert ours.BeamSearchDecoderCTC.load_from_dir(folder).decode(in_doubt()) == "the cot sat"
    assert "has no LM" in warnings_in(caplog)[-1]


def test_a_model_in_the_hub_s_cache(arpa, tmp_path):
    model = tmp_path / "hub/models--someone--speech"
    commit = "0123456789" * 4
    ours.build_ctcdecoder(LETTERS, arpa).save_to_dir(model / "snapshots" / commit)
    (model / "refs").mkdir()
    (model / "refs/main").write_text(commit)
    # There each file is a link to one that is named for its content.
    linked = model / "snapshots" / commit / "language_model/lm.arpa"
    linked.symlink_to(linked.rename(model / "blob"))
    decoder = ours.BeamSearchDecoderCTC.load_from_hf_hub(
        "someone/speech", tmp_path / "hub", local_files_only=True, eos_token=None
    )
    assert decoder.decode(in_doubt()) == "the cat sat"
    decoder.save_to_dir(tmp_path / "copy")
    assert (tmp_path / "copy/language_model/lm.arpa").is_file()
