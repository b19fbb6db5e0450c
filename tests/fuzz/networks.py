"""Samples of networks: ONNX files, for the reader that steps over their weights, and checkpoints' configs."""

import json

import onnx

from lvwfst.acoustic.neural.checkpoint_config import TRANSDUCERS, TransducerConfig, usable_config
from lvwfst.acoustic.neural.files import ModelFiles, ModelName
from lvwfst.acoustic.neural.generative import GenerativeModel, is_generative
from lvwfst.acoustic.neural.onnx.network_file import NetworkFile
from tests.acoustic import onnx_samples
from tests.fuzz.samples import Sample, folder_samples


def onnx_files(folder):
    inside = onnx_samples.nemo(folder, bins=3)
    outside = folder / "outside.onnx"
    (folder / "icefall").mkdir()
    onnx.save(
        onnx.load(onnx_samples.icefall(folder / "icefall")), outside, save_as_external_data=True, size_threshold=0
    )
    for path in (inside, outside):
        yield Sample(path, lambda path=path: NetworkFile("model", path).hollow())


def _read_config(folder):
    files = ModelFiles(ModelName.of(folder))
    if is_generative(files):
        GenerativeModel(files).units()
    elif str(usable_config(files).get("model_type")) in TRANSDUCERS:
        TransducerConfig.of(files)


def checkpoint_configs(folder):
    tokenizer = {"model": {"type": "BPE", "vocab": {"<unk>": 0, "▁a": 1, "B": 2, "<|endoftext|>": 3}, "merges": []}}
    tdt = {"model_type": "parakeet_tdt", "vocab_size": 5, "blank_token_id": 4, "durations": [0, 1, 2]}
    whisper = {"architectures": ["WhisperForConditionalGeneration"], "is_encoder_decoder": True, "vocab_size": 6}
    for name, configs in (
        ("tdt", {"config.json": tdt | {"max_symbols_per_step": 10}}),
        ("whisper", {"config.json": whisper, "generation_config.json": {"eos_token_id": [3]}}),
    ):
        files = {file: json.dumps(content) for file, content in (configs | {"tokenizer.json": tokenizer}).items()}
        yield from folder_samples(folder / name, files, _read_config)
