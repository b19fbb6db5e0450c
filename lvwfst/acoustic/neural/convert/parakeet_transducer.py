"""Parakeet RNN-T and TDT, in sherpa-onnx's layout for NeMo: an encoder, a decoder (the predictor) and a joiner.

The three keep NeMo's order of axes, with the channels before the frames. N is the batch.
"""

import math
from typing import Any

import numpy as np

from lvwfst.acoustic.neural.checkpoint_config import TransducerConfig, TransducerSizes
from lvwfst.acoustic.neural.convert.fast_conformer import FastConformer
from lvwfst.acoustic.neural.convert.kind import Draft, require_usual, token_metadata
from lvwfst.acoustic.neural.convert.parakeet import encoder_config, encoder_inputs
from lvwfst.acoustic.neural.convert.weights import Weights
from lvwfst.acoustic.neural.convert.writer import NetworkWriter, Value, port
from lvwfst.acoustic.neural.files import ModelFiles
from lvwfst.tokens.token_set import TokenSet


def _linear(writer: NetworkWriter, weights: Weights, name: str, vectors: Value, outputs: int, inputs: int) -> Value:
    matrix = weights.take(f"{name}.weight", outputs, inputs)
    return writer.linear(vectors, matrix, weights.take(f"{name}.bias", outputs))


def _lstm_step(
    writer: NetworkWriter, weights: Weights, layer: int, width: int, below: Value, hidden: Value, cell: Value
) -> tuple[Value, Value]:
    """One layer's next hidden and cell states. All are [1, N, width].

    onnxruntime's own int8 LSTM would give a whole batch one scale.
    """
    node = writer.node
    products = []
    for source, vectors in (("ih", below), ("hh", hidden)):
        matrix = weights.take(f"decoder.lstm.weight_{source}_l{layer}", 4 * width, width)
        products.append(writer.linear(vectors, matrix, weights.take(f"decoder.lstm.bias_{source}_l{layer}", 4 * width)))
    gates = node("Add", *products)
    entering, kept, new, leaving = (node("Slice", gates, [at * width], [(at + 1) * width], [2]) for at in range(4))
    cell = node("Mul", node("Sigmoid", kept), cell)
    cell = node("Add", cell, node("Mul", node("Sigmoid", entering), node("Tanh", new)))
    return node("Mul", node("Sigmoid", leaving), node("Tanh", cell)), cell


def _write_predictor(writer: NetworkWriter, weights: Weights, sizes: TransducerSizes) -> None:
    """It takes one token for each row. Its output is projected here, and not at every call of the joiner."""
    node = writer.node
    width = sizes.decoder_hidden_size
    embeddings = weights.take("decoder.embedding.weight", sizes.vocab_size, width)
    below = node("Gather", embeddings, node("Transpose", "targets"))
    layers = []
    for layer in range(sizes.num_decoder_layers):
        before = (node("Gather", f"input_states_{number}", [layer]) for number in (1, 2))
        below, cell = _lstm_step(writer, weights, layer, width, below, *before)
        layers.append((below, cell))
    for number, states in enumerate(zip(*layers, strict=True), 1):
        node("Concat", *states, axis=0, output=f"output_states_{number}")
    projected = _linear(writer, weights, "decoder.decoder_projector", below, width, width)
    node("Transpose", projected, perm=[1, 2, 0], output="outputs")
    node("Identity", "target_length", output="prednet_lengths")

    def states_of(side: str) -> list[Any]:
        return [port(f"{side}_states_{number}", np.float32, len(layers), "N", width) for number in (1, 2)]

    writer.save(
        [port("targets", np.int32, "N", 1), port("target_length", np.int32, "N"), *states_of("input")],
        [port("outputs", np.float32, "N", width, 1), port("prednet_lengths", np.int32, "N"), *states_of("output")],
        {},
    )


def _write_joiner(writer: NetworkWriter, weights: Weights, frame_width: int, width: int, logits: int) -> None:
    """It takes a frame for each row, or one for them all."""
    node = writer.node
    frames = node("Transpose", "encoder_outputs", perm=[0, 2, 1])
    frames = _linear(writer, weights, "encoder_projector", frames, width, frame_width)
    joined = writer.relu(node("Add", frames, node("Transpose", "decoder_outputs", perm=[0, 2, 1])))
    node("Unsqueeze", _linear(writer, weights, "joint.head", joined, logits, width), [1], output="outputs")
    writer.save(
        [port("encoder_outputs", np.float32, "M", frame_width, 1), port("decoder_outputs", np.float32, "N", width, 1)],
        [port("outputs", np.float32, "N", 1, 1, logits)],
        {},
    )


def _piece_scores(tokens: TokenSet) -> str:
    """sherpa-onnx cuts a hotword into the pieces whose scores have the highest sum, as if they were log probabilities.

    A tokenizer lists the commonest pieces first, so Zipf's law gives those.
    """
    ranked = enumerate(tokens.tokens[: tokens.blank], 2)
    return "".join(f"{token}\t{-math.log(rank):.4f}\n" for rank, token in ranked if token.split() == [token])


def convert(files: ModelFiles, draft: Draft) -> None:
    encoder = encoder_config(files)
    config = TransducerConfig.of(files)
    sizes = config.sizes
    source = f"{files.name}: config.json"
    require_usual(source, files.settings("config.json"), hidden_act="relu")
    # sherpa-onnx takes the last token for the blank, and the place of a duration's logit for its frames.
    found = {"blank_token_id": config.tokens.blank, "durations": list(config.durations)}
    require_usual(source, found, blank_token_id=sizes.vocab_size - 1, durations=list(range(len(config.durations))))

    weights = Weights(files)
    _write_predictor(draft.network("decoder"), weights, sizes)
    logits = sizes.vocab_size + len(config.durations)
    _write_joiner(draft.network("joiner"), weights, encoder.hidden_size, sizes.decoder_hidden_size, logits)
    writer = draft.network("encoder")
    hidden, lengths = FastConformer(writer, weights, encoder).encode("audio_signal", "length")
    writer.node("Transpose", hidden, perm=[0, 2, 1], output="outputs")
    writer.node("Identity", lengths, output="encoded_lengths")
    weights.require_all_taken()

    own = token_metadata(files, config.tokens, encoder.subsampling_factor * 160, ignores_padding=True)
    own["max_symbols"] = sizes.max_symbols_per_step
    for_sherpa = {
        "model_type": "EncDecRNNTBPEModel",
        "url": "tdt" if config.durations else "",  # It looks for that in the address of a model's page.
        "vocab_size": sizes.vocab_size - 1,  # Without the blank
        "normalize_type": "per_feature",
        "feat_dim": encoder.num_mel_bins,
        "subsampling_factor": encoder.subsampling_factor,
        "pred_rnn_layers": sizes.num_decoder_layers,
        "pred_hidden": sizes.decoder_hidden_size,
    }
    writer.save(
        encoder_inputs(encoder),
        [port("outputs", np.float32, "N", encoder.hidden_size, "frames"), port("encoded_lengths", np.int64, "N")],
        own | for_sherpa,
    )
    draft.write_tokens("tokens.txt", config.tokens)
    (draft.folder / "bpe.vocab").write_text(_piece_scores(config.tokens), encoding="utf-8", newline="\n")
