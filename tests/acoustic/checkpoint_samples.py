"""Tiny checkpoints of the real architectures, with random weights, and their scores by transformers."""

import numpy as np
import pytest

from tests.model_files import LETTERS, write_tokens

PIECES = ["<unk>", "▁a", "▁the", "▁s", *"abeost", "ing", "<pad>"]
TRANSDUCER_PIECES = ["<unk>", "▁a", "<pad>", "▁The", "▁s", *"abeost", "ing", "<blank>"]
_SIZES = {"hidden_size": 32, "num_hidden_layers": 2, "num_attention_heads": 2, "intermediate_size": 48}


def _randomized(network):
    """Fresh biases and norms are 0 and 1, which would hide a mix-up."""
    import torch

    with torch.no_grad():
        for name, values in network.state_dict().items():
            if values.is_floating_point() and (values.ndim == 1 or "bias" in name) and "freq" not in name:
                values.add_(0.4 * torch.rand_like(values) - 0.2)
            elif values.ndim > 1:
                values.normal_(0, values[0].numel() ** -0.5)
    return network.eval()


def require_parakeet(hf, kind="CTC"):
    if not hasattr(hf, f"ParakeetFor{kind}"):
        pytest.skip(f"This version of transformers has no Parakeet {kind}.")


def _saved_parakeet(hf, folder, network, pieces, bins):
    import tokenizers

    network.save_pretrained(folder)
    tokenizer = tokenizers.Tokenizer(tokenizers.models.BPE({piece: at for at, piece in enumerate(pieces)}, []))
    hf.PreTrainedTokenizerFast(tokenizer_object=tokenizer, pad_token="<pad>", unk_token="<unk>").save_pretrained(folder)
    hf.ParakeetFeatureExtractor(feature_size=bins).save_pretrained(folder)
    return network


def parakeet(hf, folder, bins=80, **settings):
    import torch

    require_parakeet(hf)
    torch.manual_seed(0)
    encoder = _SIZES | {"subsampling_conv_channels": 8, "num_mel_bins": bins} | settings
    config = hf.ParakeetCTCConfig(vocab_size=len(PIECES), pad_token_id=len(PIECES) - 1, encoder_config=encoder)
    network = _randomized(hf.ParakeetForCTC(config))
    with torch.no_grad():
        network.ctc_head.bias[0] = -20  # Each program writes <unk> in its own way.
    return _saved_parakeet(hf, folder, network, PIECES, bins)


def parakeet_transducer(hf, folder, kind, pieces=TRANSDUCER_PIECES, **settings):
    """`kind` is "RNNT" or "TDT". As in the trained ones, the padding is a token that is not the blank."""
    import torch

    require_parakeet(hf, kind)
    torch.manual_seed(0)
    architecture = getattr(hf, f"ParakeetFor{kind}")
    blank = pieces.index("<blank>")
    usual = {"vocab_size": len(pieces), "blank_token_id": blank, "pad_token_id": pieces.index("<pad>")}
    encoder = _SIZES | {"subsampling_conv_channels": 8, "num_mel_bins": 128}
    config = architecture.config_class(encoder_config=encoder, decoder_hidden_size=24, **usual | settings)
    network = _randomized(architecture(config))
    network.generation_config.decoder_start_token_id = blank
    network.generation_config.suppress_tokens = list(range(len(pieces), network.joint.head.out_features)) or None
    with torch.no_grad():
        # So that the text varies with the audio and with the tokens before, and the blank is common
        frames = network.encoder(torch.randn(1, 400, 128)).last_hidden_state[0]
        network.encoder_projector.weight.mul_(8)
        network.encoder_projector.bias.sub_(network.encoder_projector(frames).mean(0))
        network.decoder.embedding.weight.mul_(10)
        network.decoder.decoder_projector.weight.mul_(10)
        network.joint.head.weight.sub_(network.joint.head.weight.mean(1, keepdim=True))
        network.joint.head.bias[blank] += 2
        network.joint.head.bias[[pieces.index("<unk>"), pieces.index("<pad>")]] = -20
    return _saved_parakeet(hf, folder, network, pieces, 128)


def like_wav2vec2(hf, folder, model_type="wav2vec2", **settings):
    import torch

    torch.manual_seed(0)
    is_bert = model_type == "wav2vec2-bert"
    config = hf.AutoConfig.for_model(model_type, vocab_size=len(LETTERS), **_SIZES | settings)
    if not is_bert:
        config.conv_dim = [8] * len(config.conv_dim)
        config.num_conv_pos_embedding_groups = 2
    network = _randomized(hf.AutoModelForCTC.from_config(config))
    network.save_pretrained(folder)
    hf.Wav2Vec2CTCTokenizer(str(write_tokens(folder, LETTERS))).save_pretrained(folder)
    (hf.SeamlessM4TFeatureExtractor if is_bert else hf.Wav2Vec2FeatureExtractor)().save_pretrained(folder)
    return network


def scores_by_transformers(hf, network, folder, samples):
    """Log probabilities, less any frame that is all padding."""
    import torch

    inputs = hf.AutoFeatureExtractor.from_pretrained(folder)(samples, sampling_rate=16000, return_tensors="pt")
    if "input_features" in inputs:
        inputs = {key: values[:, : inputs["attention_mask"].sum()] for key, values in inputs.items()}
    with torch.inference_mode():
        return np.asarray(network.float()(**inputs).logits[0].log_softmax(-1))


def generated_text(network, extractor, tokens, samples):
    """What a transducer's `generate` writes."""
    inputs = extractor(samples, sampling_rate=16000, return_tensors="pt")
    (sequence,) = network.generate(**inputs, max_new_tokens=10_000).sequences
    pieces = [tokens[column] for column in sequence if column != network.config.blank_token_id]
    return "".join(pieces).replace("▁", " ").strip()
