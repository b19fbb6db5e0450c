"""Converted checkpoints, against transformers, sherpa-onnx and onnx-asr."""

import json
import re
import subprocess
import sys
from functools import partial

import numpy as np
import onnx_asr
import onnxruntime
import pytest
import soundfile

from lvwfst import Decoder, Error, compile_graph, convert_model, load_model
from lvwfst.acoustic.neural.convert import api
from lvwfst.acoustic.neural.convert.writer import NetworkWriter, port, quantized
from lvwfst.base.cores import NetworkThreads
from tests.acoustic.checkpoint_samples import like_wav2vec2, parakeet, scores_by_transformers
from tests.acoustic.test_checkpoints import SAMPLES, TOKENS, hf, restated, rewrite_weights, scores_by, with_adapters
from tests.acoustic.test_onnx import ROOT, sherpa_texts, speech, transcript, with_lm
from tests.cli.workplace import refused, run
from tests.formats.checks import refusal
from tests.model_files import write

__all__ = ["hf", "speech"]  # Fixtures

CHECKPOINTS = {
    "parakeet": parakeet,
    "parakeet without biases": partial(
        parakeet,
        subsampling_conv_channels=40,
        bins=128,
        attention_bias=False,
        convolution_bias=False,
        scale_input=False,
        subsampling_factor=4,
    ),
    "wav2vec2": like_wav2vec2,
    "wav2vec2 large": partial(like_wav2vec2, feat_extract_norm="layer", do_stable_layer_norm=True, add_adapter=True),
    "w2v-bert": partial(like_wav2vec2, model_type="wav2vec2-bert", add_adapter=True),
    "rotary conformer": partial(like_wav2vec2, model_type="wav2vec2-conformer", position_embeddings_type="rotary"),
} | {
    kind: partial(like_wav2vec2, model_type=kind)
    for kind, module in api.KINDS.items()
    if module == "wav2vec2" and kind != "wav2vec2"
}


def noise(size):
    return (np.random.default_rng(size).normal(0, 0.1, size) * np.sin(np.arange(size) / 900)).astype(np.float32)


def scores_in_one_batch(model, utterances):
    return model.encoder.load("cpu", NetworkThreads.current()).encode([model.features(one) for one in utterances])


@pytest.mark.parametrize("kind", CHECKPOINTS)
def test_float32_scores_as_transformers_does_alone_and_in_a_padded_batch(hf, kind, tmp_path):
    if hf.__version__.startswith("4.") and re.search("conformer|wavlm|sew", kind):
        pytest.skip("Only a later transformers masks this kind in a way that can be traced.")
    network = CHECKPOINTS[kind](hf, tmp_path)
    model = load_model(convert_model(tmp_path, tmp_path / "onnx-model", precision="float32"))
    checkpoint = load_model(tmp_path)
    assert model.fingerprint == checkpoint.fingerprint
    assert model.token_set.blank == checkpoint.token_set.blank
    assert model.frame_shift == checkpoint.frame_shift

    utterances = [noise(size) for size in (12800, 30011, 11170)]
    expected = [scores_by_transformers(hf, network, tmp_path, one) for one in utterances]
    for samples, wanted in zip(utterances, expected, strict=True):
        np.testing.assert_allclose(model.score(samples, 16000), wanted, atol=2e-3)
    # SEW pools frames, so padding does reach its scores. It is run one utterance at a time.
    assert model.encoder.ignores_padding != kind.startswith("sew")
    if model.encoder.ignores_padding:
        for found, wanted in zip(scores_in_one_batch(model, utterances), expected, strict=True):
            np.testing.assert_allclose(found, wanted, atol=2e-3)


@pytest.mark.parametrize("kind", ["parakeet", "wav2vec2", "w2v-bert"])
def test_int8_is_close_and_deaf_to_the_rest_of_its_batch(hf, kind, tmp_path):
    network = CHECKPOINTS[kind](hf, tmp_path)
    model = load_model(convert_model(tmp_path, tmp_path / "small"))
    assert "MatMulInteger" in model.encoder.session.file.operators
    samples = noise(16000)
    error = np.abs(model.score(samples, 16000) - scores_by_transformers(hf, network, tmp_path, samples))
    assert 0 < error.mean() < 0.05
    beside_one, beside_another = (
        scores_in_one_batch(model, [samples, one])[0] for one in (noise(20000), SAMPLES.repeat(3)[:20000])
    )
    np.testing.assert_array_equal(beside_one, beside_another)


def test_no_pair_of_int8_weights_can_overflow_16_bits():
    matrix = np.random.default_rng(0).standard_t(3, (200, 33)).astype(np.float32)
    matrix[0] = 1
    matrix[1] = 0
    weights, scales = quantized(matrix)
    assert 255 * np.abs(weights[:32].astype(int)).reshape(16, 2, -1).sum(axis=1).max() < 2**15
    assert (np.abs(weights * scales - matrix.T) <= 0.501 * scales).all()


def test_a_norms_large_channels_do_not_drown_the_others_in_int8(tmp_path):
    rng = np.random.default_rng(0)
    frames, matrix = rng.standard_normal((2, 64, 64), np.float32)
    gains = np.array([-30, 0, *[1] * 62], np.float32)
    offsets = np.array([0, 0, 500, *[0] * 61], np.float32)
    matrix[:, 0] /= 30
    writer = NetworkWriter(tmp_path / "model.onnx", quantizes=True)
    writer.node("Identity", writer.linear(writer.layer_norm("x", gains, offsets, 1e-5), matrix), output="y")
    writer.save([port("x", np.float32, 64, 64)], [port("y", np.float32, 64, 64)], {})
    (found,) = onnxruntime.InferenceSession(writer.path).run(None, {"x": frames})
    normalized = (frames - frames.mean(axis=1, keepdims=True)) / frames.std(axis=1, keepdims=True)
    assert np.abs(found - (normalized * gains + offsets) @ matrix.T).mean() < 0.2


@pytest.mark.parametrize("precision", api.PRECISIONS)
def test_both_peers_run_a_converted_parakeet(hf, precision, speech, tmp_path):
    parakeet(hf, tmp_path)
    folder = convert_model(tmp_path, tmp_path / "converted", precision=precision)
    (network,) = folder.glob("*.onnx")
    peer = onnx_asr.load_model("nemo-conformer-ctc", folder, quantization="int8" if precision == "int8" else None)
    text = transcript(folder, speech)
    assert len(set(text)) > 4
    assert text == peer.recognize(soundfile.read(speech, dtype="float32")[0])

    # sherpa-onnx has features of its own, which the same network gets without our mark.
    (by_sherpa,) = sherpa_texts([("from_nemo_ctc", {"model": network, "tokens": folder / "tokens.txt"}, speech)])
    network.write_bytes(network.read_bytes().replace(b"converted_by", b"forgotten_by"))
    (folder / "config.json").unlink()
    assert transcript(folder, speech).split() == by_sherpa.split()


def test_sherpa_runs_a_converted_w2v_bert(hf, speech, tmp_path):
    CHECKPOINTS["w2v-bert"](hf, tmp_path)
    folder = convert_model(tmp_path, tmp_path / "converted", precision="float32")
    job = ("from_w2v_bert_ctc", {"model": folder / "model.onnx", "tokens": folder / "tokens.txt"}, speech)
    text = transcript(folder, speech)
    assert len(set(text)) > 2
    assert text.split() == sherpa_texts([job])[0].split()


def test_an_mms_language_is_converted_alone(hf, tmp_path):
    tables = {"eng": TOKENS, "fra": ["|", "é", "a", "<s>", "</s>", "<unk>", "<pad>"]}
    french = with_adapters(hf, tmp_path, tables)["fra"]
    run(["convert-model", tmp_path, "--language", "fra", "--precision", "float32", "-o", tmp_path / "french"])
    model = load_model(tmp_path / "french")
    assert model.token_set.tokens == tables["fra"]
    assert model.token_set.blank == 6
    assert load_model(tmp_path / "french", language="fra").fingerprint == model.fingerprint
    assert "no languages to choose from" in refusal(load_model, f"{tmp_path}/french#eng")
    np.testing.assert_allclose(model.score(SAMPLES, 16000), scores_by(hf, french), atol=1e-4)


def test_the_tokenizer_and_the_lm_come_along(hf, tmp_path):
    parakeet(hf, tmp_path)
    with_lm(tmp_path, alpha=0.8)
    folder = convert_model(tmp_path, tmp_path / "converted")
    for name in ("tokenizer.json", "language_model/unigrams.txt", "language_model/attrs.json"):
        assert (folder / name).read_bytes() == (tmp_path / name).read_bytes()
    assert load_model(folder).shipped_lm().weights["acoustic_scale"] == 1.25


def test_parakeet_in_shards_of_bfloat16_is_converted_without_torch(hf, tmp_path):
    network = parakeet(hf, tmp_path).bfloat16()
    (tmp_path / "model.safetensors").unlink()
    network.save_pretrained(tmp_path, max_shard_size="20KB")
    code = (
        "import lvwfst, sys; lvwfst.convert_model(*sys.argv[1:], precision='float32'); sys.exit('torch' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code, tmp_path, tmp_path / "converted"], check=True, cwd=ROOT)
    expected = scores_by_transformers(
        hf, hf.ParakeetForCTC.from_pretrained(tmp_path, dtype="float32"), tmp_path, SAMPLES
    )
    np.testing.assert_allclose(load_model(tmp_path / "converted").score(SAMPLES, 16000), expected, atol=2e-3)


def test_only_an_earlier_conversion_is_replaced_and_only_by_a_whole_one(hf, tmp_path):
    source = tmp_path / "source"
    parakeet(hf, source)
    folder = convert_model(source, tmp_path / "converted")
    convert_model(source, folder, precision="float32")
    assert [path.name for path in folder.glob("*.onnx")] == ["model.onnx"]
    assert "will not be replaced" in refused(["convert-model", source, "-o", source])
    assert "this is a file" in refused(["convert-model", source, "-o", source / "config.json"])
    assert "in ONNX already" in refused(["convert-model", folder, "-o", tmp_path / "again"])

    rewrite_weights(source, lambda weights: {key: one for key, one in weights.items() if "ctc_head" not in key})
    assert "lacks ctc_head.weight" in refused(["convert-model", source, "-o", folder])
    assert sorted(path.name for path in tmp_path.iterdir()) == ["converted", "source"]
    Decoder(compile_graph(folder, lm="none")).decode(SAMPLES, sample_rate=16000)
    write(folder / "notes.txt", "mine")
    assert "would lose 'notes.txt'" in refused(["convert-model", source, "-o", folder])


@pytest.mark.parametrize(
    ("file", "stated", "what"),
    [
        ("config.json", {"num_hidden_layers": 1}, "weights to spare"),
        ("config.json", {"num_hidden_layers": 3}, "lacks encoder.layers.2"),
        ("config.json", {"intermediate_size": 64}, r"has the shape \[48\] for \[64\]"),
        ("config.json", {"num_attention_heads": "two"}, "num_attention_heads is 'two'"),
        ("config.json", {"hidden_act": "gelu"}, "hidden_act is not silu"),
        ("preprocessor_config.json", {"hop_length": 80}, "hop_length is not 160"),
    ],
)
def test_a_parakeet_that_would_score_otherwise_is_refused(hf, file, stated, what, tmp_path):
    parakeet(hf, tmp_path)
    if file == "config.json":
        stated = {"encoder_config": json.loads((tmp_path / file).read_text())["encoder_config"] | stated}
    restated(tmp_path / file, **stated)
    with pytest.raises(Error, match=what):
        convert_model(tmp_path, tmp_path / "converted")
    assert not (tmp_path / "converted").exists()


def test_damaged_weights_are_refused(hf, tmp_path):
    parakeet(hf, tmp_path)
    convert = partial(convert_model, output=tmp_path / "converted")
    rewrite_weights(tmp_path, lambda weights: weights | {"ctc_head.bias": weights["ctc_head.bias"] / 0})
    assert "ctc_head.bias is not finite" in refusal(convert, tmp_path)
    write(tmp_path / "model.safetensors", "version https://git-lfs.github.com/spec/v1\n")
    assert "Git LFS" in refused(["convert-model", tmp_path, "-o", tmp_path / "converted"])


@pytest.mark.parametrize(
    ("config", "what"),
    [
        ({"model_type": "whisper"}, "'whisper'.*only these"),
        ({}, "no config.json"),
    ],
)
def test_other_models_are_told_what_they_are(config, what, tmp_path):
    write(tmp_path / "config.json", json.dumps(config))
    with pytest.raises(Error, match=what):
        convert_model(tmp_path, tmp_path / "converted")
    with pytest.raises(Error, match="no such folder"):
        convert_model(tmp_path / "missing", tmp_path / "converted")


def test_a_trace_that_holds_for_one_length_alone_is_refused(hf, tmp_path, monkeypatch):
    like_wav2vec2(hf, tmp_path)
    layer = hf.models.wav2vec2.modeling_wav2vec2.Wav2Vec2FeedForward
    monkeypatch.setattr(layer, "forward", lambda _, hidden: hidden if hidden.shape[1] < 30 else -hidden)
    assert "other scores" in refusal(partial(convert_model, output=tmp_path / "converted"), tmp_path)
