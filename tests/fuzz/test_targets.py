"""The fuzz targets stay in step with the parsers. This needs no fuzzer."""

import sys
from pathlib import Path

import pytest

import lvwfst
from tests.fuzz.samples import is_accepted, sample, strict_messages
from tests.fuzz.targets import TARGETS

PACKAGE = Path(lvwfst.__file__).parent
READERS = ("audio", "base/files", "corpus", "formats", "lexicon", "tokens")
# These write files, take objects from a program, or leave the reading to another module or a library.
PARSE_NOTHING = {
    "base/files/digests.py",
    "corpus/given_inputs.py",
    "corpus/in_order.py",
    "corpus/labelled.py",
    "corpus/read_ahead.py",
    "tokens/tokenizer.py",
}


def test_every_seed_is_sound_and_every_format_is_reached(tmp_path, kaldi_programs, monkeypatch):
    reached = set()

    def note_call(frame, event, argument):
        if frame.f_code.co_name != "<module>":
            reached.add(frame.f_code.co_filename)

    for name, target in TARGETS.items():
        (tmp_path / name).mkdir()
        monkeypatch.chdir(tmp_path / name)
        for one in list(target.samples(tmp_path / name)):
            seed, tracer = one.path.read_bytes(), sys.gettrace()
            sys.settrace(note_call)
            try:
                with strict_messages():
                    assert is_accepted(one, seed), f"{name}: {one.path}"
            finally:
                sys.settrace(tracer)
    modules = {path for folder in READERS for path in (PACKAGE / folder).rglob("[a-z]*.py")}
    assert {str(path.relative_to(PACKAGE)) for path in modules if str(path) not in reached} <= PARSE_NOTHING


@pytest.mark.parametrize("error", [lvwfst.Error("one\ntwo"), KeyError("a")])
def test_what_is_no_proper_refusal_is_a_finding(tmp_path, error):
    def use(path):
        raise error

    with pytest.raises((AssertionError, KeyError)):
        is_accepted(sample(tmp_path / "file", "sound", use), b"odd")
    assert (tmp_path / "file").read_text() == "sound"
