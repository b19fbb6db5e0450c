"""How checkpoints run under torch. No GPU is used; CUDA is mocked."""

import importlib.util
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from lvwfst import Decoder, Error, compile_graph, load_model
from lvwfst.acoustic.neural.batches import ON_CPU
from lvwfst.acoustic.neural.torch_encoder import at_most_threads
from tests.acoustic.running import RATE, assert_as_alone, clips, decoder_of, noise
from tests.cli.workplace import finished
from tests.model_files import write_tokens

SMALL = {"hidden_size": 16, "num_hidden_layers": 1, "num_attention_heads": 2, "intermediate_size": 16}
WAVEFORM = SMALL | {"conv_dim": [8] * 7, "num_conv_pos_embedding_groups": 2}
WIDE = {"hidden_size": 256, "intermediate_size": 256}
MASKED = {"return_attention_mask": True}
# An architecture, its config, its feature extractor and that one's settings
CHECKPOINTS = {
    "Parakeet": ("ParakeetForCTC", {"encoder_config": SMALL | WIDE | {"subsampling_conv_channels": 4}}, "Parakeet", {}),
    "LASR": ("LasrForCTC", {"encoder_config": SMALL | {"subsampling_conv_channels": 4}}, "Lasr", {}),
    "group norm": ("Wav2Vec2ForCTC", WAVEFORM, "Wav2Vec2", MASKED),
    "layer norm": ("Wav2Vec2ForCTC", WAVEFORM | {"feat_extract_norm": "layer"}, "Wav2Vec2", MASKED),
    "adapter": ("Wav2Vec2ForCTC", WAVEFORM | {"add_adapter": True, "num_adapter_layers": 1}, "Wav2Vec2", {}),
    "WavLM": ("WavLMForCTC", WAVEFORM | WIDE, "Wav2Vec2", {}),
    "SEW": ("SEWForCTC", WAVEFORM | {"conv_dim": [8] * 13}, "Wav2Vec2", {}),
    "w2v-BERT": ("Wav2Vec2BertForCTC", SMALL, "SeamlessM4T", {}),
    "w2v-BERT with an adapter": ("Wav2Vec2BertForCTC", SMALL | {"add_adapter": True}, "SeamlessM4T", {}),
}


@pytest.fixture
def torch():
    if not all(map(importlib.util.find_spec, ("torch", "transformers"))):
        pytest.skip("torch is missing. Install the `neural` extra.")
    return importlib.import_module("torch")


def checkpoint(torch, folder, name):
    """Gives the network and its feature extractor."""
    import transformers

    architecture, settings, extractor, extracting = CHECKPOINTS[name]
    if not hasattr(transformers, architecture):
        pytest.skip(f"This version of transformers has no {architecture}.")
    tokens = ["<pad>", "|", *"abcd", "<s>", "</s>", "<unk>"]
    kind = getattr(transformers, architecture)
    torch.manual_seed(0)
    module = kind(kind.config_class(vocab_size=len(tokens), pad_token_id=0, **settings)).eval()
    for weight in module.parameters():
        if weight.ndim > 1:
            torch.nn.init.normal_(weight, 0, weight[0].numel() ** -0.5)
    module.save_pretrained(folder)
    transformers.Wav2Vec2CTCTokenizer(str(write_tokens(folder, tokens))).save_pretrained(folder)
    features = getattr(transformers, f"{extractor}FeatureExtractor")(**extracting)
    features.save_pretrained(folder)
    return module, features


@pytest.mark.parametrize("name", CHECKPOINTS)
def test_a_checkpoint_scores_as_transformers_does_alone_and_in_batches(name, torch, tmp_path):
    module, features = checkpoint(torch, tmp_path, name)
    model = load_model(tmp_path)
    for seconds in (0.8, 0.81, 0.84, 3):
        inputs = features(noise(seconds), sampling_rate=RATE, return_tensors="pt")
        with torch.inference_mode():
            expected = module(**inputs).logits[0].log_softmax(-1).numpy()
        if name == "Parakeet":
            expected = expected[module._get_output_attention_mask(inputs["attention_mask"], len(expected))[0]]
        elif name == "w2v-BERT":
            expected = expected[inputs["attention_mask"][0].bool()]
        elif name == "w2v-BERT with an adapter":
            expected = expected[: (int(inputs["attention_mask"].sum()) + 1) // 2]
        np.testing.assert_allclose(model.score(noise(seconds), RATE), expected, atol=1e-4)
    assert len(expected) * model.frame_shift == pytest.approx(3, abs=0.17)
    decoder = Decoder(compile_graph(model, lm="none"), model=model)
    assert_as_alone(decoder, clips(), list(decoder.decode_many(clips(), RATE)))
    if name in ("Parakeet", "layer norm", "group norm"):
        assert model._ignores_padding[ON_CPU] is (name != "group norm")


def test_compiling_a_checkpoint_runs_no_network_and_needs_no_weights(torch, tmp_path, monkeypatch):
    module, _ = checkpoint(torch, tmp_path, "Parakeet")
    monkeypatch.setattr(type(module), "forward", None)
    assert compile_graph(tmp_path, lm="none").frame_shift == 0.08
    (tmp_path / "model.safetensors").unlink()
    assert compile_graph(tmp_path, lm="none").frame_shift == 0.08


def test_compiling_a_checkpoint_leaves_torch_to_a_child(torch, tmp_path):
    checkpoint(torch, tmp_path, "Parakeet")
    code = "import lvwfst, sys; print(lvwfst.compile_graph(sys.argv[1]).frame_shift, 'torch' in sys.modules)"
    done = subprocess.run([sys.executable, "-c", code, tmp_path], capture_output=True, text=True, timeout=120)
    assert done.stdout == "0.08 False\n", done.stderr
    config = tmp_path / "config.json"
    config.write_text(config.read_text().replace('"num_hidden_layers": 1', '"num_hidden_layers": 2'))
    status, _, said = finished(f"compile --model {tmp_path} -o {tmp_path}/graph")
    assert status == 1
    assert "does not fit its config.json. Weights missing" in said


def test_weights_are_not_rounded_to_the_type_that_the_config_states(torch, tmp_path):
    checkpoint(torch, tmp_path, "Parakeet")
    expected = load_model(tmp_path).score(noise(1), RATE)
    config = tmp_path / "config.json"
    config.write_text(config.read_text().replace("float32", "bfloat16"))
    np.testing.assert_array_equal(load_model(tmp_path).score(noise(1), RATE), expected)


def test_torch_runs_on_its_share_of_the_threads_and_gets_its_own_back(torch, sixteen_cores, tmp_path, monkeypatch):
    def noted(*arguments, **inputs):
        counts.add(torch.get_num_threads())
        return forward(*arguments, **inputs)

    module, _ = checkpoint(torch, tmp_path, "group norm")
    forward = type(module).forward
    monkeypatch.setattr(type(module), "forward", noted)
    decoder = decoder_of(tmp_path)
    before = torch.get_num_threads()
    torch.set_num_threads(3)
    try:
        for count, jobs, expected in [(1, 1, 1), (1, None, 3), (12, 4, 1)]:
            counts = set()
            list(decoder.decode_many(clips(count), RATE, jobs=jobs))
            assert counts == {expected}
            assert torch.get_num_threads() == 3
    finally:
        torch.set_num_threads(before)


def test_torch_without_a_gpu_that_works(torch, tmp_path, monkeypatch, caplog):
    checkpoint(torch, tmp_path, "group norm")
    monkeypatch.setattr(torch.cuda, "is_available", lambda: False)
    with pytest.raises(Error, match=r"device='cuda': .*torch"):
        load_model(tmp_path, device="cuda")

    def moved(tensor, *arguments, to=torch.Tensor.to, **settings):
        if "cuda" in arguments:
            raise RuntimeError("CUDA error: no kernel image is available for execution on the device")
        return to(tensor, *arguments, **settings)

    model = load_model(tmp_path)
    monkeypatch.setattr(torch.Tensor, "to", moved)
    monkeypatch.setattr(torch.cuda, "is_available", lambda: True)
    monkeypatch.setattr(torch.backends.cuda, "is_built", lambda: True)
    assert len(model.score(noise(1), RATE)) == 49
    assert "it runs on the CPU" in caplog.text
    with pytest.raises(Error, match="no kernel image"):
        load_model(model, device="cuda").score(noise(1), RATE)


def test_a_thread_that_starts_under_anothers_limit_does_not_keep_it(torch):
    """As a search's thread starts while a lane runs the encoder, and ends its call of the joiner later."""
    before = torch.get_num_threads()
    torch.set_num_threads(6)
    try:
        with ThreadPoolExecutor(1) as search, ThreadPoolExecutor(1) as later:
            joining = at_most_threads(1)
            with at_most_threads(3):
                search.submit(joining.__enter__).result()
            search.submit(joining.__exit__, None, None, None).result()
            assert later.submit(torch.get_num_threads).result() == 6
    finally:
        torch.set_num_threads(before)
