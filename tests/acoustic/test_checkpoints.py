"""Tiny Hugging Face checkpoints of the kinds that users have."""

import importlib.util
import json

import numpy as np
import pytest

from lvwfst import Decoder, Error, compile_graph, load_model
from tests.formats.checks import refusal
from tests.model_files import LETTERS, write, write_tokens

SAMPLES = np.random.default_rng(0).normal(0, 0.1, 8000).astype(np.float32)
TOKENS = [*LETTERS, "<s>", "</s>", "<unk>"]


@pytest.fixture
def hf():
    if not all(map(importlib.util.find_spec, ("torch", "transformers"))):
        pytest.skip("torch is missing. Install the `neural` extra.")
    import transformers

    return transformers


def saved(hf, folder, kind="Wav2Vec2ForCTC", tokens=TOKENS, change=lambda network: network, **settings):
    sizes = {"hidden_size": 16, "num_hidden_layers": 1, "num_attention_heads": 2, "intermediate_size": 16}
    config = hf.Wav2Vec2Config(
        vocab_size=len(tokens), conv_dim=[8] * 7, num_conv_pos_embedding_groups=2, **sizes, **settings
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


def test_an_mms_language_brings_its_tokens_and_its_adapter(hf, tmp_path):
    from safetensors.torch import save_file

    tables = {"eng": TOKENS, "fra": ["<pad>", "|", "é", "a", "<s>", "</s>", "<unk>"]}
    settings = {"adapter_attn_dim": 4, "do_stable_layer_norm": True}
    saved(hf, tmp_path, **settings)
    french = hf.Wav2Vec2ForCTC.from_pretrained(tmp_path, vocab_size=7, ignore_mismatched_sizes=True)
    save_file(
        {name: weight.data for name, weight in french._get_adapters().items()}, tmp_path / "adapter.fra.safetensors"
    )
    nested = {name: {token: at for at, token in enumerate(tokens)} for name, tokens in tables.items()}
    hf.Wav2Vec2CTCTokenizer(str(write(tmp_path / "vocab.json", json.dumps(nested))), target_lang="eng").save_pretrained(
        tmp_path
    )

    compile_graph(tmp_path, language="fra", lm="none").save(tmp_path / "graph")
    model = Decoder(tmp_path / "graph").recognizer.acoustic_model()
    assert model.token_set.tokens == tables["fra"] and load_model(tmp_path).num_columns == len(TOKENS)
    np.testing.assert_allclose(model.score(SAMPLES, 16000), scores_by(hf, french), atol=1e-4)
    with pytest.raises(Error, match=r"no language 'fr'.*'fra'"):
        load_model(tmp_path, language="fr")


def test_a_transducer_is_told_what_it_is(tmp_path):
    write(tmp_path / "config.json", '{"model_type": "parakeet_tdt"}')
    assert "transducer" in refusal(load_model, tmp_path)
