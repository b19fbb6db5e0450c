"""Tiny Parakeet transducers, as checkpoints and converted, against transformers and sherpa-onnx."""

import subprocess
import sys
from functools import partial

import numpy as np
import pytest
import soundfile

from lvwfst import Decoder, Error, compile_graph, convert_model, load_model
from tests.acoustic.checkpoint_samples import TRANSDUCER_PIECES, generated_text, parakeet_transducer
from tests.acoustic.test_checkpoints import hf, restated, rewrite_weights
from tests.acoustic.test_converting import noise, scores_in_one_batch
from tests.acoustic.test_onnx import sherpa_texts, speech
from tests.formats.checks import refusal
from tests.model_files import write

__all__ = ["hf", "speech"]  # Fixtures

KINDS = ("RNNT", "TDT")
HISTORIES = np.array([[1, 5, 2], [3, 3, 11], [7, 0, 4]], np.int32)


def by_transformers(hf, network, folder, samples):
    """The encoder's frames [frames, width], and the logits after each of HISTORIES' tokens [3, frames, 4, logits]."""
    import torch

    inputs = hf.AutoFeatureExtractor.from_pretrained(folder)(samples, sampling_rate=16000, return_tensors="pt")
    inputs = {key: values[:, : inputs["attention_mask"].sum()] for key, values in inputs.items()}
    tokens = np.pad(HISTORIES, ((0, 0), (1, 0)), constant_values=network.config.blank_token_id)
    with torch.inference_mode():
        outputs = network(**inputs, decoder_input_ids=torch.tensor(tokens))
    return outputs.last_hidden_state[0].numpy(), outputs.logits.numpy()


def logits_of(joiner, frames, histories=HISTORIES):
    """[histories, frames, tokens + 1, logits]"""
    states = [np.tile(joiner.first_state, (len(histories), 1))]
    for tokens in histories.T.copy():
        states.append(joiner.predict(states[-1], tokens))
    return np.array([[joiner.join(frame, one) for one in states] for frame in frames]).transpose(2, 0, 1, 3)


@pytest.mark.parametrize(
    ("kind", "settings"),
    [("RNNT", {"num_decoder_layers": 1, "max_symbols_per_step": 3}), ("TDT", {}), ("TDT", {"durations": [0, 1]})],
)
def test_a_checkpoint_and_its_float32_conversion_compute_what_transformers_does(hf, kind, settings, tmp_path):
    network = parakeet_transducer(hf, tmp_path, kind, **settings)
    checkpoint = load_model(tmp_path)
    converted = load_model(convert_model(tmp_path, tmp_path / "converted", precision="float32"))
    assert converted.fingerprint == checkpoint.fingerprint
    utterances = [noise(size) for size in (12800, 30011, 11170)]
    expected = [by_transformers(hf, network, tmp_path, one) for one in utterances]
    for model in (checkpoint, converted):
        assert model.family == "transducer"
        assert model.frame_shift == 0.08
        assert model.token_set.blank == TRANSDUCER_PIECES.index("<blank>")
        joiner = model.joiner()
        assert joiner.durations == tuple(getattr(network.config, "durations", ()))
        assert joiner.max_symbols == network.config.max_symbols_per_step
        in_batch = scores_in_one_batch(model, utterances)
        for samples, padded, (frames, logits) in zip(utterances, in_batch, expected, strict=True):
            np.testing.assert_allclose(model.score(samples, 16000), frames, atol=2e-3)
            np.testing.assert_allclose(padded, frames, atol=2e-3)
            np.testing.assert_allclose(logits_of(joiner, frames), logits, atol=1e-4)


@pytest.mark.parametrize("kind", KINDS)
def test_with_no_lm_the_text_is_that_of_generate(hf, kind, speech, tmp_path):
    network = parakeet_transducer(hf, tmp_path, kind)
    extractor = hf.AutoFeatureExtractor.from_pretrained(tmp_path)
    whole = soundfile.read(speech, dtype="float32")[0]
    utterances = [whole, whole[9000:30000], np.pad(whole[20000:], 3000)]
    expected = [generated_text(network, extractor, TRANSDUCER_PIECES, one) for one in utterances]
    assert len(set("".join(expected))) > 5
    graph = compile_graph(tmp_path)
    for model in (tmp_path, convert_model(tmp_path, tmp_path / "converted", precision="float32")):
        assert [result.text for result in Decoder(graph, model=model).decode_many(utterances, 16000)] == expected


@pytest.mark.parametrize("kind", KINDS)
def test_sherpa_runs_a_converted_transducer_greedily_and_with_hotwords(hf, kind, speech, tmp_path):
    """In int8 a rounding would decide a random network's near ties, so the trained model is the test of that."""
    parakeet_transducer(hf, tmp_path, kind)
    folder = convert_model(tmp_path, tmp_path / "converted", precision="float32")
    files = {part: folder / f"{part}.onnx" for part in ("encoder", "decoder", "joiner")}
    greedy = files | {"tokens": folder / "tokens.txt", "model_type": ""}
    beam = greedy | {"decoding_method": "modified_beam_search"}
    biased = beam | {"modeling_unit": "bpe", "bpe_vocab": folder / "bpe.vocab", "hotwords_score": 20}
    biased["hotwords_file"] = write(tmp_path / "hotwords.txt", "Thebo\n")
    texts = sherpa_texts([("from_transducer", options, speech) for options in (greedy, beam, biased)])
    assert texts[2].count("Thebo") > texts[1].count("Thebo")

    # sherpa-onnx has features of its own, which the same network gets without our mark.
    files["encoder"].write_bytes(files["encoder"].read_bytes().replace(b"converted_by", b"forgotten_by"))
    (folder / "config.json").unlink()
    assert len(set(texts[0])) > 4
    assert Decoder(compile_graph(folder)).decode(speech).text == texts[0]


def test_an_int8_joiner_is_close_and_deaf_to_the_rest_of_its_batch(hf, tmp_path):
    network = parakeet_transducer(hf, tmp_path, "TDT")
    joiner = load_model(convert_model(tmp_path, tmp_path / "small")).joiner()
    frames, expected = by_transformers(hf, network, tmp_path, noise(16000))
    logits = logits_of(joiner, frames)
    assert 0 < np.abs(logits - expected).mean() < 0.05
    for row in range(len(HISTORIES)):
        np.testing.assert_array_equal(logits_of(joiner, frames, HISTORIES[[row]])[0], logits[row])


@pytest.mark.parametrize(
    "settings",
    [{"pieces": TRANSDUCER_PIECES[::-1]}, {"durations": [1, 2, 4]}, {"hidden_act": "tanh"}],
    ids=lambda settings: next(iter(settings)),
)
def test_what_sherpa_would_misread_is_not_converted_and_runs_as_it_is(hf, settings, tmp_path):
    network = parakeet_transducer(hf, tmp_path, "TDT", **settings).bfloat16()
    network.save_pretrained(tmp_path)
    assert "Run it as it is" in refusal(partial(convert_model, output=tmp_path / "converted"), tmp_path)
    frames, logits = by_transformers(hf, network.float(), tmp_path, noise(8000))
    joiner = load_model(tmp_path).joiner()
    assert joiner.durations == tuple(network.config.durations)
    np.testing.assert_allclose(logits_of(joiner, frames), logits, atol=1e-4)


@pytest.mark.parametrize(
    ("stated", "what"),
    [
        ({"num_decoder_layers": 1}, r"(left over|to spare).*decoder\.lstm\.bias_hh_l1"),
        ({"num_decoder_layers": 3}, r"(missing|lacks).*decoder\.lstm\..*_l2"),
        ({"durations": [0, 1, 2]}, r"joint\.head"),
        ({"model_type": "parakeet_rnnt", "durations": []}, r"joint\.head"),
        ({"durations": [0, 1, 2, 3, -4]}, "durations are no list of frames"),
        ({"max_symbols_per_step": 0}, "max_symbols_per_step is 0"),
        ({"blank_token_id": 13}, "no usable vocab_size and blank_token_id"),
        ({"vocab_size": 20}, "scores 20 tokens, and its tokenizer.json has 13"),
    ],
)
def test_a_config_that_does_not_fit_is_refused(hf, stated, what, tmp_path):
    parakeet_transducer(hf, tmp_path, "TDT")
    restated(tmp_path / "config.json", **stated)
    for use in (load_model, partial(convert_model, output=tmp_path / "converted")):
        with pytest.raises(Error, match=what):
            use(tmp_path)


@pytest.mark.parametrize("part", ["encoder_projector.bias", "joint.head", "decoder.embedding", "encoder.layers.1.conv"])
def test_any_missing_weight_is_refused(hf, part, tmp_path):
    parakeet_transducer(hf, tmp_path, "RNNT")
    rewrite_weights(tmp_path, lambda weights: {name: weights[name] for name in weights if part not in name})
    assert part in refusal(load_model, tmp_path)
    assert part in refusal(partial(convert_model, output=tmp_path / "converted"), tmp_path)


def test_compiling_needs_no_weights_and_leaves_torch_to_a_child(hf, tmp_path):
    parakeet_transducer(hf, tmp_path, "TDT")
    (tmp_path / "model.safetensors").unlink()
    code = "import lvwfst, sys; print(lvwfst.compile_graph(sys.argv[1]).frame_shift, 'torch' in sys.modules)"
    done = subprocess.run([sys.executable, "-c", code, tmp_path], capture_output=True, text=True, timeout=120)
    assert done.stdout == "0.08 False\n", done.stderr
