"""Tiny ONNX models of each family. Their weights are random, so their tokens follow every detail of the features."""

import json

import numpy as np
import onnx
from onnx import TensorProto as Type
from onnx import helper, numpy_helper

from tests.model_files import write

PIECES = ["▁", "▁a", "▁the", "▁s", *"abeost", "ing"]


def _tensor(name, kind, *shape):
    return helper.make_tensor_value_info(name, kind, shape)


def _node(kind, inputs, output, **attributes):
    return helper.make_node(kind, inputs.split(), [output], **attributes)


def save(path, nodes, inputs, outputs, constants=None, metadata=None):
    arrays = [numpy_helper.from_array(np.asarray(value), name) for name, value in (constants or {}).items()]
    graph = helper.make_graph(nodes, "tiny", inputs, outputs, arrays)
    model = helper.make_model(graph, opset_imports=[helper.make_opsetid("", 13)], ir_version=8)
    helper.set_model_props(model, {key: str(value) for key, value in (metadata or {}).items()})
    path.parent.mkdir(exist_ok=True)
    onnx.save(model, path)
    return path


def write_table(folder, tokens):
    write(folder / "tokens.txt", "".join(f"{token} {column}\n" for column, token in enumerate(tokens)))


def _weights(seed, *shape):
    return np.random.default_rng(seed).normal(0, 1, shape).astype(np.float32)


def _classifier(source, output, stride):
    """From [N, C, T] to [N, T, V]. The sine lets the best token change with the sound's level as with its shape."""
    return [
        _node("Conv", f"{source} kernel", "sums", strides=[stride], pads=[1, 1]),
        _node("Sin", "sums", "waves"),
        _node("Mul", "waves gain", "scaled"),
        _node("Transpose", "scaled", "by_frame", perm=[0, 2, 1]),
        _node("LogSoftmax", "by_frame", output, axis=2),
    ]


def _constants(seed, tokens, bins, scale):
    return {"kernel": scale * _weights(seed, tokens, bins, 3), "gain": np.float32(30)}


def nemo(folder, seed=0, bins=80, factor=4, normalization="per_feature"):
    tokens = ["<unk>", *PIECES, "<blk>"]
    write_table(folder, tokens)
    metadata = {"model_type": "EncDecCTCModelBPE", "vocab_size": len(tokens), "subsampling_factor": factor}
    return save(
        folder / "model.onnx",
        _classifier("audio_signal", "logprobs", factor),
        [_tensor("audio_signal", Type.FLOAT, "N", bins, "T"), _tensor("length", Type.INT64, "N")],
        [_tensor("logprobs", Type.FLOAT, "N", "U", len(tokens))],
        _constants(seed, len(tokens), bins, 0.1 if normalization else 0.03),
        metadata | {"normalize_type": normalization},
    )


def icefall(folder, seed=0, tokens=("<blk>", "<unk>", *PIECES), model_type="zipformer2_ctc"):
    write_table(folder, tokens)
    nodes = [
        _node("Transpose", "x", "by_bin", perm=[0, 2, 1]),
        *_classifier("by_bin", "log_probs", 4),
        _node("Div", "x_lens four", "log_probs_len"),
    ]
    return save(
        folder / "model.onnx",
        nodes,
        [_tensor("x", Type.FLOAT, "N", "T", 80), _tensor("x_lens", Type.INT64, "N")],
        [_tensor("log_probs", Type.FLOAT, "N", "U", len(tokens)), _tensor("log_probs_len", Type.INT64, "N")],
        _constants(seed, len(tokens), 80, 0.03) | {"four": np.int64(4)},
        {"model_type": model_type, "vocab_size": len(tokens), "subsampling_factor": 4} if model_type else {},
    )


def wenet(folder, seed=0, model_type="wenet_ctc"):
    return icefall(folder, seed, ("<blank>", "<unk>", *PIECES, *"你好世界"), model_type)


def sense_voice(folder, seed=0):
    tags = ["<|en|>", "<|HAPPY|>", "<|Speech|>", "<|woitn|>"]
    tokens, rng = ["<unk>", *PIECES, *"你好世界", *tags], np.random.default_rng(seed)
    write_table(folder, tokens)
    nodes = [
        _node("Add", "language text_norm", "ids"),
        _node("Cast", "ids", "prompt", to=Type.FLOAT),
        _node("Add", "x prompt", "prompted"),
        _node("Transpose", "prompted", "by_bin", perm=[0, 2, 1]),
        *_classifier("by_bin", "scores", 1),
        _node("Sub", "scores no_tags", "speech"),
        _node("Concat", "tags speech", "logits", axis=1),
    ]
    tag_frames = 99 * np.eye(len(tokens), dtype=np.float32)[None, -4:]
    metadata = {
        "model_type": "sense_voice_ctc", "vocab_size": len(tokens), "lfr_window_size": 7, "lfr_window_shift": 6,
        "normalize_samples": 0, "with_itn": 14, "without_itn": 15, "lang_auto": 0, "lang_zh": 3, "lang_en": 4,
        "lang_yue": 7, "lang_ja": 11, "lang_ko": 12,
        "neg_mean": ",".join(map(str, rng.uniform(-14, -8, 560))),
        "inv_stddev": ",".join(map(str, rng.uniform(0.1, 0.2, 560))),
    }  # fmt: skip
    return save(
        folder / "model.onnx",
        nodes,
        [
            _tensor("x", Type.FLOAT, "N", "T", 560),
            *(_tensor(name, Type.INT32, "N") for name in ("x_length", "language", "text_norm")),
        ],
        [_tensor("logits", Type.FLOAT, "N", "U", len(tokens))],
        _constants(seed, len(tokens), 560, 0.1) | {"tags": tag_frames, "no_tags": tag_frames[0].sum(axis=0)},
        metadata,
    )


def wav2vec2(folder, seed=0, normalizes=True, name="model.onnx"):
    tokens = ["<pad>", "<s>", "</s>", "<unk>", "|", *"ETAONI"]
    write(folder / "vocab.json", json.dumps({token: column for column, token in enumerate(tokens)}))
    write(folder / "config.json", '{"model_type": "wav2vec2", "pad_token_id": 0}')
    write(folder / "preprocessor_config.json", json.dumps({"do_normalize": normalizes, "sampling_rate": 16000}))
    return save(
        folder / name,
        [_node("Unsqueeze", "input_values axis", "channel"), *_classifier("channel", "logits", 320)],
        [_tensor("input_values", Type.FLOAT, "N", "T")],
        [_tensor("logits", Type.FLOAT, "N", "U", len(tokens))],
        {"kernel": 0.1 * _weights(seed, len(tokens), 1, 402), "gain": np.float32(30), "axis": np.array([1])},
    )


def with_ports(path, inputs, outputs, **metadata):
    """A network that only has the names of some kind of model."""
    return save(
        path,
        [_node("Identity", inputs.split()[0], output) for output in outputs.split()],
        *([_tensor(name, Type.FLOAT, "N", "T", 80) for name in names.split()] for names in (inputs, outputs)),
        metadata=metadata,
    )
