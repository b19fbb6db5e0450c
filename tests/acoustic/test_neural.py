"""wav2vec2-base-960h, run for real."""

import importlib.util
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import soundfile

from lvwfst import Decoder, Error, compile_graph, convert_model, load_model
from lvwfst.acoustic.neural import model as neural_model
from lvwfst.acoustic.neural.windows import Cutting
from tests.formats.checks import refusal
from tests.model_files import write, write_unigrams

NAME = "facebook/wav2vec2-base-960h"


@pytest.fixture(scope="module")
def model():
    if not all(map(importlib.util.find_spec, ("torch", "transformers"))):
        pytest.skip("torch is missing. Install the `neural` extra.")
    return load_model(NAME)


@pytest.fixture(scope="module")
def utterance(corpora):
    """The samples, stored scores and text of a recording of about five seconds."""
    folder = corpora / "librispeech" / "dev"
    stored = np.load(folder / "wav2vec2-base-960h.npz")
    texts = dict(line.lower().split(maxsplit=1) for line in (folder / "text").read_text().splitlines())
    name = next(name for name in texts if 230 < len(stored[name]) < 300)
    return soundfile.read(folder / "audio" / f"{name}.flac", dtype="float32")[0], stored[name], texts[name]


@pytest.fixture(scope="module")
def decoder(model, utterance, tmp_path_factory):
    lm = write_unigrams(tmp_path_factory.mktemp("neural"), " ".join(dict.fromkeys(utterance[2].split())))
    return Decoder(compile_graph(NAME, lm=lm), model=model, beam=40)


def test_scores_are_close_to_the_stored_ones(model, utterance):
    samples, stored, _ = utterance
    assert (model.frame_shift, model.sample_rate, model.num_columns) == (0.02, 16000, 32)
    np.testing.assert_allclose(model.score(samples, 16000), stored, atol=0.05)


def test_windows_keep_frames_words_and_times(model, decoder, utterance, monkeypatch):
    samples, stored, text = utterance
    monkeypatch.setattr(neural_model, "RECORDING", Cutting(longest=3.5, earliest=2, latest=2.7, margin=0.8))
    whole, windowed = decoder.decode_scores(stored), decoder.decode(samples, 16000)
    assert whole.text == windowed.text == text
    assert windowed.stats["frames"] == len(stored)
    np.testing.assert_allclose(*([(w.start, w.end) for w in result.words] for result in (whole, windowed)), atol=0.061)


@pytest.mark.parametrize("samples", [np.zeros(0), np.full(100, 0.1), np.zeros(16000), np.zeros(80 * 16000)], ids=len)
def test_no_sound_gives_no_words(decoder, samples):
    result = decoder.decode(samples, 16000)
    assert result.text == "" and np.isfinite(result.cost)


def test_a_folder_with_another_kind_of_model_is_refused(model, tmp_path):
    write(tmp_path / "config.json", '{"model_type": "bert"}')
    assert "Hugging Face CTC model" in refusal(load_model, tmp_path)


def test_without_the_extra_it_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "torch", None)
    with pytest.raises(Error, match="`neural` extra"):
        load_model(NAME)


def test_the_onnx_recipe_converts_once_and_float32_scores_as_torch_does(model, utterance, tmp_path):
    samples, stored, text = utterance
    soundfile.write(tmp_path / "talk.wav", samples, 16000)
    paths = {"WORK": str(tmp_path), "LM": "none", "PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}
    exported, times = tmp_path / "wav2vec2-onnx/model.int8.onnx", set()
    for _ in range(2):
        command = [Path(__file__).parents[2] / "recipes/wav2vec2-onnx.sh", tmp_path / "talk.wav"]
        done = subprocess.run(command, env=os.environ | paths, capture_output=True, text=True, timeout=600)
        assert done.stdout.lower() == f"talk {text}\n", done.stderr
        times.add(exported.stat().st_mtime_ns)
    in_onnx = load_model(convert_model(NAME, exported.parent, precision="float32"))
    assert len(times) == 1 and in_onnx.fingerprint == model.fingerprint
    np.testing.assert_allclose(in_onnx.score(samples, 16000), stored, atol=0.05)
    shutil.rmtree(exported.parent)
