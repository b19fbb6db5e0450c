"""Parakeet CTC, in a folder that is both sherpa-onnx's and onnx-asr's."""

from dataclasses import replace

import numpy as np
import onnx

from lvwfst.acoustic.neural.convert.fast_conformer import EncoderConfig, FastConformer
from lvwfst.acoustic.neural.convert.kind import Draft, require_features, token_metadata
from lvwfst.acoustic.neural.convert.weights import Weights
from lvwfst.acoustic.neural.convert.writer import port
from lvwfst.acoustic.neural.files import ModelFiles
from lvwfst.base.problems import Error
from lvwfst.tokens.files import read_token_set
from lvwfst.tokens.token_set import TokenSet


def read_tokens(files: ModelFiles, size: object, blank: object, blank_key: str) -> TokenSet:
    """`blank_key` is what the config calls the blank's column."""
    if "tokenizer.json" not in files.names:
        raise Error(f"{files.name}: its tokens are missing. Put its tokenizer.json beside the weights.")
    found = read_token_set(files.path("tokenizer.json"), files.name.language)
    if not (isinstance(size, int) and isinstance(blank, int) and 0 <= blank < size):
        raise Error(f"{files.name}: its config.json has no usable vocab_size and {blank_key}. Mend them.")
    if len(found.tokens) < size - 1:
        raise Error(
            f"{files.name}: it scores {size:,} tokens, and its tokenizer.json has {len(found.tokens):,}. "
            "Put the model's own tokens beside it."
        )
    # A tokenizer from NeMo lacks the blank, which comes last.
    return replace(found, tokens=[*found.tokens, "<blk>"][:size], blank=blank)


def encoder_config(files: ModelFiles) -> EncoderConfig:
    encoder = files.settings("config.json").get("encoder_config")
    config = EncoderConfig.of(f"{files.name}: config.json", encoder if isinstance(encoder, dict) else {})
    require_features(files, sampling_rate=16000, hop_length=160, win_length=400, n_fft=512, preemphasis=0.97)
    return config


def encoder_inputs(config: EncoderConfig) -> list[onnx.ValueInfoProto]:
    return [port("audio_signal", np.float32, "N", config.num_mel_bins, "T"), port("length", np.int64, "N")]


def convert(files: ModelFiles, draft: Draft) -> None:
    stated = files.settings("config.json")
    config = encoder_config(files)
    tokens = read_tokens(files, stated.get("vocab_size", 1025), stated.get("pad_token_id", 1024), "pad_token_id")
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
