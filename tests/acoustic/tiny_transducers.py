"""Tiny transducers with random weights, in each ONNX layout. On speech they write a varied text.

Each builder fills a folder and returns it. `pieces` are the tokens but the blank, and `blank_bias` raises the blank's
logit, so that the text gets shorter. The names, axes and metadata are those of the real exports.
"""

import json

import numpy as np
from onnx import TensorProto as Type
from onnx import helper

from tests.acoustic.onnx_samples import PIECES, save, write_table
from tests.model_files import write

CASED_PIECES = [*PIECES, "▁The", "▁A", "S", ",", "."]
WIDTH = 12  # Of the encoder's frames
_HIDDEN = 10
_JOINED = 16
_LAYERS = 2


class _Network:
    """Any argument of a node but a string becomes a constant."""

    def __init__(self, seed, part):
        self._random = np.random.default_rng([seed, *part.encode()])
        self._nodes = []
        self._constants = {}

    def weights(self, scale, *shape):
        return self._random.normal(0, scale, shape).astype(np.float32)

    def _name(self, value):
        if isinstance(value, str):
            return value
        name = f"constant{len(self._constants)}"
        self._constants[name] = np.float32(value) if isinstance(value, float) else value
        return name

    def __call__(self, kind, *inputs, to_name=None, **attributes):
        names = (to_name or f"value{len(self._nodes)}").split()
        self._nodes.append(helper.make_node(kind, list(map(self._name, inputs)), names, **attributes))
        return names[0] if len(names) == 1 else names

    def save(self, path, inputs, outputs, **metadata):
        """Each input and output is its name, its type, and its shape."""
        ports = ([helper.make_tensor_value_info(*port) for port in side] for side in (inputs, outputs))
        save(path, self._nodes, *ports, self._constants, metadata)


def _floats(name, *shape):
    return name, Type.FLOAT, shape


def _logits(net, joined, size, biases, name):
    """`biases` are by column."""
    bias = np.array([biases.get(column, 0) for column in range(size)], np.float32)
    return net("Add", net("MatMul", net("Sin", joined), net.weights(1.5, _JOINED, size)), bias, to_name=name)


def _nemo_encoder(path, seed, bins, **metadata):
    net = _Network(seed, "encoder")
    sums = net("Conv", "audio_signal", net.weights(0.1, WIDTH, bins, 3), strides=[8], pads=[1, 1])
    net("Sin", sums, to_name="outputs")
    net("Div", net("Add", "length", 7), 8, to_name="encoded_lengths")
    inputs = [_floats("audio_signal", "N", bins, "T"), ("length", Type.INT64, ["N"])]
    net.save(path, inputs, [_floats("outputs", "N", WIDTH, "U"), ("encoded_lengths", Type.INT64, ["N"])], **metadata)


def _lstm(net, size, states, next_states):
    """From the targets to [N, hidden, 1]."""
    below = net("Gather", net.weights(1, size, _HIDDEN), net("Transpose", "targets"))
    layers = []
    for layer in range(_LAYERS):
        matrices = (net.weights(0.7, 1, 4 * _HIDDEN, _HIDDEN) for _ in range(2))
        before = (net("Gather", state, [layer]) for state in states)
        names = f"all{layer} hidden{layer} cell{layer}"
        _, below, cell = net("LSTM", below, *matrices, "", "", *before, hidden_size=_HIDDEN, to_name=names)
        layers.append((below, cell))
    for name, by_layer in zip(next_states, zip(*layers, strict=True), strict=True):
        net("Concat", *by_layer, axis=0, to_name=name)
    net("Identity", "target_length", to_name="prednet_lengths")
    return net("Transpose", below, perm=[1, 2, 0])


def _nemo_joint(net, frames, predicted, size, num_durations, blank_bias):
    frames = net("MatMul", net("Transpose", frames, perm=[0, 2, 1]), net.weights(0.6, WIDTH, _JOINED))
    tokens = net("MatMul", net("Transpose", predicted, perm=[0, 2, 1]), net.weights(1.5, _HIDDEN, _JOINED))
    joined = net("Add", net("Unsqueeze", frames, [2]), net("Unsqueeze", tokens, [1]))
    _logits(net, joined, size + num_durations, {size - 1: blank_bias}, "outputs")


_TARGETS = (("targets", Type.INT32, ["N", "U"]), ("target_length", Type.INT32, ["N"]))
_PREDICTED_LENGTHS = ("prednet_lengths", Type.INT32, ["N"])


def _nemo_head(folder, seed, pieces, num_durations, blank_bias, batch):
    """Gives the encoder's metadata. NeMo's own export fixes the batch of the second state at 1."""
    size = len(pieces) + 1
    write_table(folder, [*pieces, "<blk>"])
    net = _Network(seed, "decoder")
    net("Identity", _lstm(net, size, ["states.1", "onnx::Slice_3"], ["states", "162"]), to_name="outputs")
    states = [_floats("states.1", _LAYERS, "N", _HIDDEN), _floats("onnx::Slice_3", _LAYERS, batch, _HIDDEN)]
    next_states = [_floats(name, _LAYERS, "N", _HIDDEN) for name in ("states", "162")]
    outputs = [_floats("outputs", "N", _HIDDEN, "U"), _PREDICTED_LENGTHS, *next_states]
    net.save(folder / "decoder.onnx", [*_TARGETS, *states], outputs)
    net = _Network(seed, "joiner")
    _nemo_joint(net, "encoder_outputs", "decoder_outputs", size, num_durations, blank_bias)
    inputs = [_floats("encoder_outputs", "M", WIDTH, "T"), _floats("decoder_outputs", "N", _HIDDEN, "U")]
    net.save(folder / "joiner.onnx", inputs, [_floats("outputs", "B", "T", "U", size + num_durations)])
    return {
        "model_type": "EncDecRNNTBPEModel",
        "url": f"https://example.com/parakeet-{'tdt' if num_durations else 'rnnt'}",
        "vocab_size": len(pieces),
        "subsampling_factor": 8,
        "pred_rnn_layers": _LAYERS,
        "pred_hidden": _HIDDEN,
    }


def nemo(folder, seed=0, pieces=PIECES, num_durations=0, blank_bias=6, batch=1, bins=80, normalization="per_feature"):
    """sherpa-onnx's layout for NeMo: an RNN-T, or with durations a TDT. `batch="N"` lets the predictor take many."""
    metadata = _nemo_head(folder, seed, pieces, num_durations, blank_bias, batch)
    _nemo_encoder(folder / "encoder.onnx", seed, bins, normalize_type=normalization, feat_dim=bins, **metadata)
    return folder


def tdt(folder, seed=0, pieces=PIECES, num_durations=5, blank_bias=3, **options):
    return nemo(folder, seed, pieces, num_durations, blank_bias, **options)


def onnx_asr(folder, seed=0, pieces=PIECES, num_durations=0, blank_bias=6, bins=80, is_tangled=False, **config):
    """The joiner of a tangled one also reads the LSTM's cell, so that it cannot be cut off at one value."""
    size = len(pieces) + 1
    write_table(folder, [*pieces, "<blk>"])
    (folder / "tokens.txt").rename(folder / "vocab.txt")
    config |= {"model_type": f"nemo-conformer-{'tdt' if num_durations else 'rnnt'}", "features_size": bins}
    write(folder / "config.json", json.dumps(config))
    _nemo_encoder(folder / "encoder-model.onnx", seed, bins)
    net = _Network(seed, "decoder_joint")
    states, next_states = ([f"{side}_states_{number}" for number in (1, 2)] for side in ("input", "output"))
    predicted = _lstm(net, size, states, next_states)
    frames = "encoder_outputs"
    if is_tangled:
        frames = net("Add", frames, net("ReduceMean", net("Transpose", "cell0", perm=[1, 0, 2]), axes=[2]))
    _nemo_joint(net, frames, predicted, size, num_durations, blank_bias)
    inputs = [_floats("encoder_outputs", "M", WIDTH, "T"), *_TARGETS]
    inputs += [_floats(name, _LAYERS, "N", _HIDDEN) for name in states]
    outputs = [_floats("outputs", "B", "T", "U", size + num_durations), _PREDICTED_LENGTHS]
    outputs += [_floats(name, _LAYERS, "N", _HIDDEN) for name in next_states]
    net.save(folder / "decoder_joint-model.onnx", inputs, outputs)
    return folder


def _stateless_head(folder, seed, pieces, blank_bias, batch, context):
    """icefall lists two more symbols after the tokens. Its models never write <sos/eos>."""
    tokens = ["<blk>", "<sos/eos>", "<unk>", *pieces]
    write_table(folder, [*tokens, "#0", "#1"])
    net = _Network(seed, "decoder")
    is_token = net("Unsqueeze", net("Cast", net("GreaterOrEqual", "y", 0), to=Type.FLOAT), [2])
    embedded = net("Mul", net("Gather", net.weights(1, len(tokens), _HIDDEN), net("Max", "y", 0)), is_token)
    net("MatMul", net("Flatten", embedded), net.weights(0.2, context * _HIDDEN, WIDTH), to_name="decoder_out")
    ports = [("y", Type.INT64, [batch, context])], [_floats("decoder_out", batch, WIDTH)]
    net.save(folder / "decoder.onnx", *ports, context_size=context, vocab_size=len(tokens))
    net = _Network(seed, "joiner")
    joined = net("MatMul", net("Add", "encoder_out", "decoder_out"), net.weights(0.6, WIDTH, _JOINED))
    _logits(net, joined, len(tokens), {0: blank_bias, 1: -50}, "logit")
    inputs = [_floats(name, batch, WIDTH) for name in ("encoder_out", "decoder_out")]
    net.save(folder / "joiner.onnx", inputs, [_floats("logit", batch, len(tokens))], joiner_dim=WIDTH)


def _subsampled(net, kernel, pads):
    """From x to [N, frames, width]."""
    sums = net(
        "Conv", net("Transpose", "x", perm=[0, 2, 1]), net.weights(0.03, WIDTH, 80, kernel), strides=[4], pads=pads
    )
    return net("Transpose", sums, perm=[0, 2, 1])


def zipformer(folder, seed=0, pieces=PIECES, blank_bias=7, batch="N", context=2):
    _stateless_head(folder, seed, pieces, blank_bias, batch, context)
    net = _Network(seed, "encoder")
    net("Sin", _subsampled(net, 3, [1, 1]), to_name="encoder_out")
    net("Div", "x_lens", 4, to_name="encoder_out_lens")
    inputs = [_floats("x", "N", "T", 80), ("x_lens", Type.INT64, ["N"])]
    outputs = [_floats("encoder_out", "N", "U", WIDTH), ("encoder_out_lens", Type.INT64, ["N"])]
    net.save(folder / "encoder.onnx", inputs, outputs, model_type="zipformer2")
    return folder


def _remembered(net, sums, caches, counter):
    """Each cache, by its input and output, takes in the chunk in its own way. Gives the sums with all that added."""
    heard = net("Sin", net("ReduceMean", sums, keepdims=0))
    memory = net("Mul", net("Cast", net("Mod", counter, 5), to=Type.FLOAT), 0.3)
    for number, (name, next_name) in enumerate(caches, 1):
        memory = net("Add", memory, net("ReduceMean", name, keepdims=0))
        net("Add", net("Mul", name, 0.5), net("Mul", heard, 1 / number), to_name=next_name)
    return net("Add", sums, memory)


def streaming_zipformer(folder, seed=0, pieces=PIECES, blank_bias=7, batch="N", shift=32):
    _stateless_head(folder, seed, pieces, blank_bias, batch, context=2)
    shapes = {
        "cached_key_0": (4, batch, 6),
        "cached_nonlin_attn_0": (1, batch, 4, 6),
        "cached_val1_0": (4, batch, 4),
        "cached_val2_0": (4, batch, 4),
        "cached_conv1_0": (batch, 8, 2),
        "cached_conv2_0": (batch, 8, 2),
        "embed_states": (batch, 128, 3, 19),
    }
    net = _Network(seed, "encoder")
    sums = _remembered(net, _subsampled(net, 17, [0, 0]), [(name, f"new_{name}") for name in shapes], "processed_lens")
    net("Sin", sums, to_name="encoder_out")
    net("Add", "processed_lens", shift // 2, to_name="new_processed_lens")
    caches = [*(_floats(name, *shape) for name, shape in shapes.items()), ("processed_lens", Type.INT64, [batch])]
    inputs = [_floats("x", batch, shift + 13, 80), *caches]
    outputs = [_floats("encoder_out", batch, shift // 4, WIDTH), *((f"new_{name}", *rest) for name, *rest in caches)]
    metadata = {
        "model_type": "zipformer2", "decode_chunk_len": shift, "T": shift + 13, "num_encoder_layers": 1,
        "encoder_dims": 8, "cnn_module_kernels": 5, "left_context_len": 4, "query_head_dims": 3, "value_head_dims": 2,
        "num_heads": 2,
    }  # fmt: skip
    net.save(folder / "encoder.onnx", inputs, outputs, **metadata)
    return folder


def streaming_nemo(folder, seed=0, pieces=PIECES, blank_bias=6, bins=80, shift=16, prompts=None, normalization=""):
    """`prompts` gives a multilingual one the number of each language."""
    metadata = _nemo_head(folder, seed, pieces, 0, blank_bias, batch=1)
    metadata |= {"normalize_type": normalization, "window_size": shift + 9, "chunk_shift": shift}
    for kind, shape in (("channel", (2, 7, 4)), ("time", (2, 4, 3))):
        metadata |= {f"cache_last_{kind}_dim{axis}": size for axis, size in enumerate(shape, 1)}
    net = _Network(seed, "encoder")
    sums = net("Conv", "audio_signal", net.weights(0.03, WIDTH, bins, 17), strides=[8])
    inputs = [_floats("audio_signal", "N", bins, "T"), ("length", Type.INT64, ["N"])]
    inputs += [_floats("cache_last_channel", "N", 2, "L", 4), _floats("cache_last_time", "N", 2, 4, "K")]
    inputs += [("cache_last_channel_len", Type.INT64, ["N"])]
    if prompts:
        sums = net("Add", sums, net("Cast", "prompt_index", to=Type.FLOAT))
        inputs += [("prompt_index", Type.INT64, ["N"])]
        metadata |= {"prompt_dictionary": json.dumps(prompts), "auto_prompt_id": prompts["auto"]}
    caches = [(name, f"{name}_next") for name in ("cache_last_channel", "cache_last_time")]
    net("Sin", _remembered(net, sums, caches, "cache_last_channel_len"), to_name="outputs")
    net("Div", net("Sub", "length", 9), 8, to_name="encoded_lengths")
    net("Add", "cache_last_channel_len", "encoded_lengths", to_name="cache_last_channel_next_len")
    outputs = [_floats("outputs", "N", WIDTH, "U"), ("encoded_lengths", Type.INT64, ["N"])]
    outputs += [_floats("cache_last_channel_next", "N", 2, "L", 4), _floats("cache_last_time_next", "N", 2, 4, "K")]
    outputs += [("cache_last_channel_next_len", Type.INT64, ["N"])]
    net.save(folder / "encoder.onnx", inputs, outputs, **metadata)
    return folder


def greedy_tokens(model, frames):
    """The columns that the textbook's greedy search writes, each with its frame."""
    joiner = model.joiner()
    size = len(model.token_set.tokens)
    state = joiner.first_state[None]
    written = []
    time = symbols = 0
    while time < len(frames):
        logits = joiner.join(frames[time], state)[0]
        token = int(logits[:size].argmax())
        step = joiner.durations[logits[size:].argmax()] if joiner.durations else 0
        if token != model.token_set.blank:
            written.append((token, time))
            state = joiner.predict(state, np.array([token], np.int32))
            symbols += 1
        if step or token == model.token_set.blank or symbols == joiner.max_symbols:
            time += max(step, 1)
            symbols = 0
    return written


def greedy_text(model, frames):
    pieces = (model.token_set.tokens[token] for token, _ in greedy_tokens(model, frames))
    return " ".join("".join(piece for piece in pieces if piece[0] != "<").replace("▁", " ").split())
