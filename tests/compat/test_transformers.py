"""The stand-in as the decoder of transformers' own classes."""

import importlib
import json
import multiprocessing
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import soundfile

from lvwfst import LanguageModel
from lvwfst.compat import pyctcdecode as ours
from lvwfst.formats.transcripts import read_transcripts
from tests.compat.inputs import in_doubt
from tests.model_files import LETTERS, spelled, write_tokens

WAV2VEC2 = "facebook/wav2vec2-base-960h"
# It loads a folder as a user would who has installed neither pyctcdecode nor KenLM.
WITHOUT_PYCTCDECODE = """
import sys
sys.modules["pyctcdecode"] = sys.modules["kenlm"] = None
import numpy, transformers
from lvwfst.compat import pyctcdecode
assert sys.modules["pyctcdecode"] is None

pyctcdecode.install()
processor = transformers.AutoProcessor.from_pretrained(sys.argv[1])
print(processor.batch_decode(numpy.load(sys.argv[2])[None]).text[0])
print(transformers.Wav2Vec2ProcessorWithLM.from_pretrained(sys.argv[1], alpha=0.25).decoder)
print(transformers.pipeline("automatic-speech-recognition", sys.argv[1]).decoder)
"""


@pytest.fixture(scope="module")
def transformers():
    if not all(map(importlib.util.find_spec, ("torch", "transformers"))):
        pytest.skip("torch is missing. Install the `neural` extra.")
    return importlib.import_module("transformers")


@pytest.fixture
def processors(transformers, theirs, arpa, tmp_path):
    """One with our decoder, and one with pyctcdecode's."""
    marks = dict.fromkeys(("bos_token", "eos_token"))
    tokenizer = transformers.Wav2Vec2CTCTokenizer(str(write_tokens(tmp_path)), unk_token="<pad>", **marks)
    parts = transformers.Wav2Vec2FeatureExtractor(), tokenizer
    return [
        transformers.Wav2Vec2ProcessorWithLM(*parts, side.build_ctcdecoder(LETTERS, arpa)) for side in (ours, theirs)
    ]


def assert_alike(found, expected):
    assert found.text == expected.text
    assert found.word_offsets == expected.word_offsets
    np.testing.assert_allclose(found.logit_score, expected.logit_score, atol=0.01)
    np.testing.assert_allclose(found.lm_score, expected.lm_score, atol=0.01)


@pytest.mark.parametrize(
    "options",
    [{}, {"n_best": 2, "output_word_offsets": True}, {"alpha": 0.01, "beta": -1.0}, {"lm_score_boundary": False}],
)
def test_a_processor_gives_what_it_does_with_pyctcdecode(processors, options):
    assert_alike(*(one.decode(in_doubt(), **options) for one in processors))


def test_batches_with_and_without_a_pool(processors):
    short = in_doubt("a cat", frame=6)
    batch = np.stack([in_doubt(), np.pad(short, [(0, len(in_doubt()) - len(short)), (0, 0)], constant_values=-100)])
    options = {"n_best": 2, "output_word_offsets": True}
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert_alike(*(one.batch_decode(batch, pool, **options) for one in processors))
        assert pool.map(processors[0].decoder.decode, [spelled("a dog")]) == ["a dog"]
    assert_alike(*(one.batch_decode(batch, num_processes=1) for one in processors))
    assert processors[0].batch_decode(batch, num_processes=1, hotwords=["cot"]).text == ["the cot sat", "a cot"]


def test_a_processor_is_saved_pickled_and_shown(transformers, theirs, processors, tmp_path):
    processor = processors[0]
    processor.language_model.alpha = 0.0
    assert pickle.loads(pickle.dumps(processor)).decode(in_doubt()).text == "the cot sat"
    assert "Wav2Vec2ProcessorWithLM" in repr(processor)
    processor.save_pretrained(tmp_path / "saved")
    loaders = transformers.AutoFeatureExtractor, transformers.AutoTokenizer
    parts = [loader.from_pretrained(tmp_path / "saved") for loader in loaders]
    decoder = theirs.BeamSearchDecoderCTC.load_from_dir(str(tmp_path / "saved"))
    loaded = transformers.Wav2Vec2ProcessorWithLM(*parts, decoder)
    assert_alike(loaded.decode(in_doubt()), processor.decode(in_doubt()))


def test_after_install_transformers_loads_our_decoder_and_needs_no_other(transformers, processors, tmp_path):
    sizes = {"hidden_size": 16, "intermediate_size": 8, "num_hidden_layers": 1, "num_attention_heads": 1}
    config = transformers.Wav2Vec2Config(vocab_size=len(LETTERS), conv_dim=[4] * 7, **sizes)
    transformers.Wav2Vec2ForCTC(config).save_pretrained(tmp_path / "saved")
    processors[1].save_pretrained(tmp_path / "saved")
    # As the hub's models have it. The pipeline looks for an LM only if this file names such a processor.
    settings = processors[1].feature_extractor.to_dict() | {"processor_class": "Wav2Vec2ProcessorWithLM"}
    (tmp_path / "saved/preprocessor_config.json").write_text(json.dumps(settings))
    (tmp_path / "saved/processor_config.json").unlink(missing_ok=True)
    np.save(tmp_path / "logits.npy", in_doubt())
    command = [sys.executable, "-c", WITHOUT_PYCTCDECODE, tmp_path / "saved", tmp_path / "logits.npy"]
    assert subprocess.check_output(command, text=True, cwd=Path(__file__).parents[2]).splitlines() == [
        "the cat sat",
        "<lvwfst BeamSearchDecoderCTC: 28 labels, alpha 0.25, beta 1.5>",
        "<lvwfst BeamSearchDecoderCTC: 28 labels, alpha 0.5, beta 1.5>",
    ]


def test_the_pipeline_with_a_real_model(transformers, theirs, corpora, tmp_path):
    folder = corpora / "librispeech/dev"
    texts = {key: " ".join(words) for key, words in read_transcripts(folder).items()}
    LanguageModel.train(list(texts.values())).save(tmp_path / "lm.arpa")
    processor = transformers.Wav2Vec2Processor.from_pretrained(WAV2VEC2)
    parts = {"tokenizer": processor.tokenizer, "feature_extractor": processor.feature_extractor}
    # Without this, version 4 passes over any decoder.
    processor.feature_extractor._processor_class = "Wav2Vec2ProcessorWithLM"
    model = transformers.Wav2Vec2ForCTC.from_pretrained(WAV2VEC2)
    labels = processor.tokenizer.convert_ids_to_tokens(range(model.config.vocab_size))
    decoders = (side.build_ctcdecoder(labels, str(tmp_path / "lm.arpa")) for side in (ours, theirs))
    mine, other = (
        transformers.pipeline("automatic-speech-recognition", model, decoder=one, **parts) for one in decoders
    )
    with_lm = transformers.Wav2Vec2ProcessorWithLM(**parts, decoder=mine.decoder)
    for key in [key for key, text in texts.items() if 6 <= len(text.split()) <= 8][:2]:
        samples = soundfile.read(folder / "audio" / f"{key}.flac", dtype="float32")[0]
        found, expected = (one(samples, return_timestamps="word") for one in (mine, other))
        assert found["text"] == texts[key]
        inputs = with_lm(samples, sampling_rate=16000, return_tensors="pt")
        assert with_lm.batch_decode(model(**inputs).logits.detach().numpy(), num_processes=1).text == [texts[key]]
        assert [chunk["text"] for chunk in found["chunks"]] == texts[key].split()
        times = ([chunk["timestamp"] for chunk in one["chunks"]] for one in (found, expected))
        np.testing.assert_allclose(*times, atol=0.041)
