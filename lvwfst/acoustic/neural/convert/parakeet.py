"""Parakeet CTC, in a folder that is both sherpa-onnx's and onnx-asr's."""

import numpy as np
import onnx

from lvwfst.acoustic.neural.checkpoint_config import parakeet_tokens
from lvwfst.acoustic.neural.convert.fast_conformer import EncoderConfig, FastConformer
from lvwfst.acoustic.neural.convert.kind import Draft, require_features, token_metadata
from lvwfst.acoustic.neural.convert.weights import Weights
from lvwfst.acoustic.neural.convert.writer import port
from lvwfst.acoustic.neural.files import ModelFiles


def encoder_config(files: ModelFiles) -> EncoderConfig:
    encoder = files.settings("config.json").get("encoder_config")
    config = EncoderConfig.of(f"{files.name}: config.json", encoder if isinstance(encoder, dict) else {})
    require_features(files, sampling_rate=16000, hop_length=160, win_length=400, n_fft=512, preemphasis=0.97)
    return config


def encoder_inputs(config: EncoderConfig) -> list[onnx.ValueInfoProto]:
    return [port("audio_signal", np.float32, "N", config.num_mel_bins, "T"), port("length", np.int64, "N")]


def convert(files: ModelFiles, draft: Draft) -> None:
    config = encoder_config(files)
    tokens = parakeet_tokens(files, files.settings("config.json").get("vocab_size", 1025), "pad_token_id", 1024)
    size = len(tokens.tokens)

    weights = Weights(files)
    writer = draft.network("model")
    hidden, _ = FastConformer(writer, weights, config).encode("audio_signal", "length")
    head = weights.take("ctc_head.weight", size, config.hidden_size)
    logits = writer.linear(hidden, head, weights.take("ctc_head.bias", size), exact=True)
    writer.node("LogSoftmax", logits, axis=-1, output="logprobs")
    weights.require_all_taken()

    factor = config.subsampling_factor
    for_sherpa = {"model_type": "EncDecCTCModelBPE", "normalize_type": "per_feature", "subsampling_factor": factor}
    writer.save(
        encoder_inputs(config),
        [port("logprobs", np.float32, "N", "frames", size)],
        token_metadata(files, tokens, factor * 160, ignores_padding=True) | for_sherpa,
    )
    draft.write_tokens("tokens.txt", tokens)
    draft.write_tokens("vocab.txt", tokens)
    draft.config = {
        "model_type": "nemo-conformer-ctc",
        "features_size": config.num_mel_bins,
        "subsampling_factor": factor,
    }
