"""The trained Parakeet TDT on a few clips, against transformers and sherpa-onnx, and its recipe."""

import os
import shutil
import subprocess
import sys

import pytest
import soundfile

from lvwfst import Decoder, compile_graph
from tests.acoustic.checkpoint_samples import require_parakeet
from tests.acoustic.test_checkpoints import hf
from tests.acoustic.test_onnx import sherpa_texts
from tests.conftest import PARAKEET_TDT, ROOT
from tests.model_files import write

__all__ = ["hf"]  # A fixture


def test_the_checkpoint_and_its_int8_conversion_write_what_generate_and_sherpa_do(hf, parakeet_tdt, corpora):
    require_parakeet(hf, "TDT")
    paths = [corpora / "librispeech/dev/audio/1221-135766-0002.flac", corpora / "ljspeech/audio/LJ001-0002.flac"]
    processor = hf.AutoProcessor.from_pretrained(PARAKEET_TDT)
    network = hf.ParakeetForTDT.from_pretrained(PARAKEET_TDT)
    inputs = processor([soundfile.read(path, dtype="float32")[0] for path in paths], sampling_rate=16000)
    expected = processor.batch_decode(
        network.generate(**inputs, max_new_tokens=1000).sequences, skip_special_tokens=True
    )
    assert "Hester Prynne" in expected[0]
    graph = compile_graph(PARAKEET_TDT)
    for model in (None, parakeet_tdt):
        assert [result.text for result in Decoder(graph, model=model).decode_many(paths)] == expected

    files = {part: parakeet_tdt / f"{part}.int8.onnx" for part in ("encoder", "decoder", "joiner")}
    options = files | {"tokens": parakeet_tdt / "tokens.txt", "model_type": "nemo_transducer"}
    assert sherpa_texts([("from_transducer", options, paths[0])]) == expected[:1]


@pytest.fixture
def recipe(parakeet_tdt, tmp_path):
    """Runs it through a link. The model is there already, and its environment's pip only notes what it is asked."""
    programs = {"python": f'"{sys.executable}"', "lvwfst": f'"{sys.executable}" -m lvwfst', "pip": "echo pip"}
    (tmp_path / "venv/bin").mkdir(parents=True)
    for name, command in programs.items():
        write(tmp_path / "venv/bin" / name, f'#!/bin/sh\nexec {command} "$@"\n').chmod(0o755)
    (tmp_path / "my work").mkdir()
    (tmp_path / "my work/parakeet-tdt").symlink_to(parakeet_tdt)
    (tmp_path / "transcribe").symlink_to(ROOT / "recipes/transcribe.sh")
    names = {"LVWFST_VENV": f"{tmp_path}/venv", "WORK": "my work", "PYTHON": sys.executable, "PYTHONPATH": str(ROOT)}

    def run(*arguments, stdin=None):
        options = {"cwd": tmp_path, "env": os.environ | names, "capture_output": True, "text": True, "timeout": 300}
        return subprocess.run(["./transcribe", *arguments], stdin=stdin, **options)

    return run


def test_the_recipe_prepares_once_and_prints_only_transcripts(recipe, tmp_path):
    assert recipe().returncode == 2
    assert recipe("--help").stdout.startswith("Transcribes")
    audio = shutil.copy(ROOT / "recipes/samples/synthetic-train.flac", tmp_path / "-it's_$5_*.flac")
    first = recipe("--", audio.name)
    assert first.stdout == "-it's_$5_* The train to the city leaves at seven in the morning.\n", first.stderr
    assert f"--editable {ROOT}[onnx]\n" in first.stderr

    write(tmp_path / "my words.txt", "CiTy\n")
    with audio.open("rb") as stdin:
        second = recipe("-", "--hotwords", "my words.txt", "--format", "srt", stdin=stdin)
    assert " --> " in second.stdout, second.stderr
    assert "the CiTy leaves" in second.stdout
    assert "--editable" not in second.stderr
