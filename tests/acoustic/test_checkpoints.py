"""Tiny Hugging Face checkpoints of the kinds that users have."""

import importlib.util
import json
import logging
import os

import numpy as np
import pytest

from lvwfst import Decoder, Error, compile_graph, convert_model, load_model
from tests.cli.workplace import finished
from tests.formats.checks import refusal
from tests.model_files import LETTERS, write, write_tokens

SAMPLES = np.random.default_rng(0).normal(0, 0.1, 8000).astype(np.float32)
TOKENS = [*LETTERS, "<s>", "</s>", "<unk>"]
MMS = {"adapter_attn_dim": 4, "do_stable_layer_norm": True}


@pytest.fixture
def hf():
    if not all(map(importlib.util.find_spec, ("torch", "transformers"))):
        pytest.skip("torch is missing. Install the `neural` extra.")
    import transformers

    return transformers


def saved(hf, folder, kind="Wav2Vec2ForCTC", tokens=TOKENS, change=lambda network: network, **settings):
    sizes = {"hidden_size": 16, "num_hidden_layers": 1, "num_attention_heads": 2, "intermediate_size": 16}
    config = hf.Wav2Vec2Config(
        vocab_size=len(tokens), conv_dim=[8] * 7, num_conv_pos_embedding_groups=2, **sizes | settings
    )
    network = change(getattr(hf, kind)(config))
    network.save_pretrained(folder)
    hf.Wav2Vec2CTCTokenizer(str(write_tokens(folder, tokens))).save_pretrained(folder)
    hf.Wav2Vec2FeatureExtractor().save_pretrained(folder)
    return network


def scores_by(hf, network):
    import torch

    with torch.inference_mode():
        inputs = hf.Wav2Vec2FeatureExtractor()(SAMPLES, sampling_rate=16000, return_tensors="pt")
        return network.float().eval()(**inputs).logits[0].log_softmax(-1).numpy()


@pytest.mark.parametrize("precision", ["half", "bfloat16"])
def test_half_precision(hf, precision, tmp_path):
    network = saved(hf, tmp_path, change=lambda network: getattr(network, precision)())
    np.testing.assert_allclose(load_model(tmp_path).score(SAMPLES, 16000), scores_by(hf, network), atol=1e-4)


@pytest.mark.parametrize("claimed", ["Wav2Vec2Model", "Wav2Vec2ForCTC"])
def test_a_checkpoint_without_a_ctc_head_is_refused(hf, claimed, tmp_path):
    saved(hf, tmp_path, "Wav2Vec2Model")
    write(tmp_path / "config.json", (tmp_path / "config.json").read_text().replace("Wav2Vec2Model", claimed))
    assert "no trained CTC head" in refusal(load_model, tmp_path)


def test_a_model_with_other_tokens_is_refused(hf, tmp_path):
    saved(hf, tmp_path)
    Decoder(compile_graph(tokens=[token.upper() for token in TOKENS], lm="none"), model=tmp_path)
    with pytest.raises(Error, match="tokens differ: column 2 is 'b' in the graph and 'a' in the model"):
        Decoder(compile_graph(tokens=[*TOKENS[:2], "b", "a", *TOKENS[4:]], lm="none"), model=tmp_path)


def restated(path, **changes):
    write(path, json.dumps(json.loads(path.read_text()) | changes))


def rewrite_weights(folder, change):
    from safetensors.torch import load, save_file

    path = folder / "model.safetensors"
    save_file(change(load(path.read_bytes())), path, {"format": "pt"})


@pytest.mark.parametrize(
    ("stored", "stated", "fault"),
    [
        ({}, {"num_hidden_layers": 2}, "missing, 16 in all: 'wav2vec2.encoder.layers.1."),
        ({}, {"intermediate_size": 8}, "of another shape, 3 in all: 'wav2vec2.encoder.layers.0.feed_forward."),
        ({}, {"vocab_size": 5}, "of another shape, 2 in all: 'lm_head.bias', 'lm_head.weight'"),
        ({"num_hidden_layers": 2}, {"num_hidden_layers": 1}, "left over, 16 in all: 'wav2vec2.encoder.layers.1."),
    ],
)
def test_weights_that_do_not_fit_the_config_are_named(hf, stored, stated, fault, tmp_path):
    saved(hf, tmp_path, **stored)
    restated(tmp_path / "config.json", **stated)
    assert fault in refusal(load_model, tmp_path)


@pytest.mark.parametrize("part", ["q_proj.weight", "pos_conv_embed", "conv_layers.3", "feature_projection.layer_norm"])
def test_any_missing_weight_is_refused(hf, part, tmp_path):
    saved(hf, tmp_path)
    rewrite_weights(tmp_path, lambda weights: {name: weights[name] for name in weights if part not in name})
    assert part in refusal(load_model, tmp_path)


def test_a_checkpoint_as_older_versions_pickled_it(hf, tmp_path):
    """It lacks a weight that only training reads, keeps one of pretraining, and has weight_norm's old names."""
    import torch

    network = saved(hf, tmp_path)
    weights = {"project_q.weight": torch.ones(2, 2)}
    for name, weight in network.state_dict().items():
        old = name.replace("parametrizations.weight.original0", "weight_g")
        weights[old.replace("parametrizations.weight.original1", "weight_v")] = weight
    del weights["wav2vec2.masked_spec_embed"]
    torch.save(weights, tmp_path / "pytorch_model.bin")
    (tmp_path / "model.safetensors").unlink()
    np.testing.assert_allclose(load_model(tmp_path).score(SAMPLES, 16000), scores_by(hf, network), atol=1e-4)


@pytest.mark.parametrize(
    ("file", "stated"),
    [
        ("config.json", {"model_type": "own", "auto_map": {"AutoConfig": "own.Own"}}),
        ("config.json", {"architectures": ["OwnForCTC"], "auto_map": {"AutoModelForCTC": "own.Own"}}),
        (
            "preprocessor_config.json",
            {"feature_extractor_type": "Own", "auto_map": {"AutoFeatureExtractor": "own.Own"}},
        ),
        ("config.json", {"attn_implementation": "someone/kernel"}),
        ("config.json", {"encoder_config": {"_attn_implementation_internal": "someone/kernel"}}),
        ("tokenizer_config.json", {"tokenizer_class": "Own", "auto_map": {"AutoTokenizer": ["own.Own", None]}}),
    ],
)
def test_a_models_own_code_is_neither_run_nor_offered(hf, file, stated, tmp_path, monkeypatch):
    saved(hf, tmp_path)
    restated(tmp_path / file, **stated)
    write(tmp_path / "own.py", f"open({str(tmp_path / 'ran')!r}, 'w').close()")
    monkeypatch.setattr("huggingface_hub.constants.HF_HUB_OFFLINE", True)
    questions = []
    monkeypatch.setattr("builtins.input", lambda question: questions.append(question) or "y")
    assert "code of its own" in refusal(load_model, tmp_path)
    assert not questions
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize(
    ("stated", "what"),
    [
        ({"model_type": "wav2vec2", "quantization_config": {"quant_method": "fp8"}}, "quantized"),
        ({"model_type": "parakeet_tdt", "quantization_config": {"quant_method": "fp8"}}, "quantized"),
        ({"model_type": "nemotron3_5_asr", "architectures": ["Nemotron3_5AsrForRNNT"]}, "only parakeet"),
        ({}, "NeMo's own format"),
    ],
)
def test_running_and_converting_refuse_the_same_kinds(stated, what, tmp_path):
    write(tmp_path / "config.json", json.dumps(stated))
    write(tmp_path / "model.nemo", "")
    assert what in refusal(load_model, tmp_path)
    assert what in refusal(lambda folder: convert_model(folder, folder / "converted"), tmp_path)


def test_the_hosts_settings_are_left_alone(hf, tmp_path, monkeypatch):
    import huggingface_hub
    import torch

    def settings():
        bars = hf.logging.is_progress_bar_enabled(), huggingface_hub.utils.are_progress_bars_disabled()
        filters = list(logging.getLogger("transformers.modeling_utils").filters)
        return hf.logging.get_verbosity(), bars, filters, torch.get_num_threads(), dict(os.environ)

    saved(hf, tmp_path)
    threads = torch.get_num_threads()
    # As in a container with a quota of one core
    monkeypatch.setattr("lvwfst.base.cores.core_quota", lambda: 1)
    torch.set_num_threads(3)
    try:
        hf.logging.set_verbosity_warning()
        before = settings()
        load_model(tmp_path).score(SAMPLES, 16000)
        assert settings() == before
    finally:
        torch.set_num_threads(threads)


def test_a_command_prints_nothing_of_transformers(hf, tmp_path):
    saved(hf, tmp_path / "model")
    rewrite_weights(tmp_path / "model", lambda weights: {name: weights[name] for name in weights if "mask" not in name})
    assert finished(f"-q compile --model {tmp_path}/model --lm none -o {tmp_path}/graph") == (0, "", "")


def with_adapters(hf, folder, tables, spare_columns=0):
    """As Hugging Face's guide to MMS saves it, with the first language for its own. Gives each one's network."""
    from safetensors.torch import save_file

    own, *_ = tables
    saved(hf, folder, tokens=tables[own] + ["<s>", "</s>"][:spare_columns], **MMS)
    restated(folder / "config.json", pad_token_id=tables[own].index("<pad>"))
    networks = {}
    for language, tokens in tables.items():
        size = len(tokens) + spare_columns
        networks[language] = hf.Wav2Vec2ForCTC.from_pretrained(folder, vocab_size=size, ignore_mismatched_sizes=True)
        adapter = {name: weight.data for name, weight in networks[language]._get_adapters().items()}
        save_file(adapter, folder / f"adapter.{language}.safetensors")
    nested = {name: {token: at for at, token in enumerate(tokens)} for name, tokens in tables.items()}
    vocabulary = write(folder / "vocab.json", json.dumps(nested))
    hf.Wav2Vec2CTCTokenizer(str(vocabulary), target_lang=own).save_pretrained(folder)
    return networks


def test_an_mms_language_brings_its_tokens_and_its_adapter(hf, tmp_path):
    tables = {"eng": TOKENS, "fra": ["<pad>", "|", "é", "a", "<s>", "</s>", "<unk>"]}
    french = with_adapters(hf, tmp_path, tables)["fra"]
    compile_graph(tmp_path, language="fra", lm="none").save(tmp_path / "graph")
    model = Decoder(tmp_path / "graph").recognizer.model.load()
    assert model.token_set.tokens == tables["fra"]
    assert load_model(tmp_path).num_columns == len(TOKENS)
    np.testing.assert_allclose(model.score(SAMPLES, 16000), scores_by(hf, french), atol=1e-4)
    with pytest.raises(Error, match=r"no language 'fr'.*'fra'"):
        load_model(tmp_path, language="fr")


def test_adapters_with_spare_columns_and_a_blank_that_moves(hf, tmp_path):
    letters = {"tur": "abcd", "swe": "efghijk", "fin": "l"}
    tables = {language: ["|", *own, "<unk>", "<pad>"] for language, own in letters.items()}
    for language, network in with_adapters(hf, tmp_path, tables, spare_columns=2).items():
        model = load_model(tmp_path, language=language)
        assert model.token_set.tokens[:-2] == tables[language]
        assert model.token_set.blank == tables[language].index("<pad>")
        np.testing.assert_allclose(model.score(SAMPLES, 16000), scores_by(hf, network), atol=1e-4)


def test_only_the_checkpoints_own_language_needs_no_adapter_file(hf, tmp_path):
    networks = with_adapters(hf, tmp_path, {"eng": TOKENS, "fra": TOKENS})
    for adapter in tmp_path.glob("adapter.*"):
        adapter.unlink()
    scores = load_model(tmp_path, language="eng").score(SAMPLES, 16000)
    np.testing.assert_allclose(scores, scores_by(hf, networks["eng"]), atol=1e-4)
    assert "no adapter.fra.safetensors" in refusal(load_model, f"{tmp_path}#fra")
