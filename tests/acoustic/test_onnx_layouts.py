"""ONNX files as other tools and hand-made scripts write them, and loading them without their weights."""

import json
import subprocess
import sys
from itertools import pairwise

import huggingface_hub
import numpy as np
import onnx
import onnx_asr
import pytest
import soundfile
from onnx import TensorProto as Type

from lvwfst import Error, load_model
from lvwfst.acoustic.neural.features import NemoSpectrogram
from lvwfst.acoustic.neural.onnx.network_file import NetworkFile
from tests.acoustic import onnx_samples as tiny
from tests.acoustic.checkpoint_samples import require_parakeet
from tests.acoustic.test_checkpoints import hf
from tests.acoustic.test_onnx import ROOT, speech, transcript
from tests.formats.checks import refusal
from tests.model_files import write

__all__ = ["hf", "speech"]  # Fixtures

OUTSIDE = {
    "one file": {"location": "model.data"},
    "a file for each tensor, however small": {"all_tensors_to_one_file": False, "size_threshold": 0},
}


def changed(path, change, **saving):
    network = onnx.load(path)
    change(network)
    onnx.save(network, path, **saving)
    return path


def rename(network, names):
    for one in (*network.graph.input, *network.graph.output):
        one.name = names.get(one.name, one.name)
    for node in network.graph.node:
        node.input[:] = [names.get(name, name) for name in node.input]
        node.output[:] = [names.get(name, name) for name in node.output]


def as_onnx_asrs(path, stem, vocabulary, names, **config):
    def change(network):
        network.ClearField("metadata_props")
        rename(network, names)

    changed(path, change).rename(path.with_name(f"{stem}.onnx"))
    path.with_name("tokens.txt").rename(path.with_name(vocabulary))
    write(path.with_name("config.json"), json.dumps(config))


@pytest.mark.parametrize("bins", [80, 128])
def test_nemos_features_are_those_of_transformers(hf, bins, speech):
    require_parakeet(hf)
    samples = soundfile.read(speech, dtype="float32")[0]
    expected = hf.ParakeetFeatureExtractor(feature_size=bins)(samples, sampling_rate=16000, return_tensors="np")
    frames = expected["attention_mask"].sum()
    np.testing.assert_allclose(NemoSpectrogram(bins)(samples), expected["input_features"][0, :frames], atol=1e-3)
    assert not NemoSpectrogram(bins)(np.zeros(5000, np.float32)).any()


@pytest.mark.parametrize(
    ("kind", "bins", "stem", "vocabulary", "version"),
    [
        ("nemo-conformer-ctc", 80, "model", "vocab.txt", None),
        ("nemo-conformer-ctc", 128, "model", "vocab.txt", None),
        ("gigaam-v2-ctc", 64, "v2_ctc", "v2_vocab.txt", "v2"),
        ("gigaam-v3-ctc", 64, "v3_ctc", "v3_vocab.txt", "v3"),
        ("gigaam-v3-e2e-ctc", 64, "v3_e2e_ctc", "v3_e2e_ctc_vocab.txt", "v3"),
    ],
)
def test_a_folder_of_onnx_asrs_gives_its_text(kind, bins, stem, vocabulary, version, speech, tmp_path):
    names = {"audio_signal": "features", "length": "feature_lengths", "logprobs": "log_probs"} if version else {}
    config = {"model_type": kind, "features_size": bins, "subsampling_factor": 4, "version": version}
    as_onnx_asrs(tiny.nemo(tmp_path, bins=bins), stem, vocabulary, names, **config)
    if "e2e" in kind:
        write(tmp_path / "v3_vocab.txt", "of 0\nanother 1\n")
    expected = onnx_asr.load_model(kind, tmp_path).recognize(soundfile.read(speech, dtype="float32")[0])
    assert len(set(expected)) > 4
    assert transcript(tmp_path, speech).replace(" ", "") == expected.replace(" ", "")


@pytest.mark.parametrize("second", [None, ("mask", Type.INT32, "N", "T"), ("wav_lens", Type.INT64, "N")])
def test_a_network_that_reads_samples_may_have_any_names_and_no_settings(second, speech, tmp_path, caplog):
    def change(network):
        rename(network, {"input_values": "input", "logits": "output"})
        network.graph.input.extend([tiny._tensor(*second)] if second else [])

    expected = transcript(tiny.wav2vec2(tmp_path), speech)
    changed(tmp_path / "model.onnx", change)
    for name in ("config.json", "preprocessor_config.json"):
        (tmp_path / name).unlink()
    assert transcript(tmp_path, speech) == expected
    assert not [record for record in caplog.records if record.levelname == "WARNING"]


def test_samples_may_come_as_one_channel(speech, tmp_path):
    def change(network):
        del network.graph.node[0]
        network.graph.input[0].CopyFrom(tiny._tensor("channel", Type.FLOAT, 1, 1, "T"))

    expected = transcript(tiny.wav2vec2(tmp_path), speech)
    assert transcript(changed(tmp_path / "model.onnx", change), speech) == expected


def test_a_nemo_network_that_says_so_may_have_any_names(speech, tmp_path):
    expected = transcript(tiny.nemo(tmp_path), speech)
    changed(tmp_path / "model.onnx", lambda network: rename(network, {"audio_signal": "mels", "length": "sizes"}))
    assert transcript(tmp_path, speech) == expected


@pytest.mark.parametrize("place", ["onnx/preprocessor_config.json", "feature_extractor_config.json"])
def test_settings_and_tokens_are_found_where_tools_leave_them(place, speech, tmp_path):
    expected = transcript(tiny.wav2vec2(tmp_path, normalizes=False, name="onnx/model.onnx"), speech)
    (tmp_path / "preprocessor_config.json").rename(tmp_path / place)
    (tmp_path / "vocab.json").rename(tmp_path / "onnx/vocab.json")
    assert transcript(tmp_path, speech) == expected


@pytest.mark.parametrize("way", OUTSIDE)
def test_weights_in_other_files_are_fetched_whatever_their_names(way, speech, tmp_path, monkeypatch):
    def download(name, file, revision):
        """As in the hub's cache, each file is a link to one of another name."""
        link = tmp_path / "snapshot" / file
        if not link.exists():
            link.parent.mkdir(parents=True, exist_ok=True)
            link.symlink_to((repository / file).rename(tmp_path / "blobs" / str(names.index(file))))
        return link

    repository = tmp_path / "repository"
    for folder in ("repository/onnx", "blobs", "someone"):
        (tmp_path / folder).mkdir(parents=True)
    network = tiny.nemo(repository / "onnx")
    expected = transcript(repository, speech)
    changed(network, lambda _: None, save_as_external_data=True, **OUTSIDE[way])
    assert transcript(repository, speech) == expected

    names = [path.relative_to(repository).as_posix() for path in repository.rglob("*") if path.is_file()]
    monkeypatch.setattr(huggingface_hub, "list_repo_files", lambda name, revision: names)
    monkeypatch.setattr(huggingface_hub, "hf_hub_download", download)
    monkeypatch.chdir(tmp_path)  # It has a folder that is named as the model's owner.
    assert transcript("someone/tiny", speech) == expected


def test_a_file_of_weights_is_part_of_the_model(tmp_path):
    changed(tiny.wav2vec2(tmp_path), lambda _: None, save_as_external_data=True, location="numbers")
    digest = load_model(tmp_path).digest()
    (tmp_path / "numbers").write_bytes((tmp_path / "numbers").read_bytes()[::-1])
    assert load_model(tmp_path).digest() != digest
    (tmp_path / "numbers").unlink()
    assert "'numbers', which is missing" in refusal(load_model, tmp_path)
    (tmp_path / "model.onnx").write_bytes((tmp_path / "model.onnx").read_bytes().replace(b"numbers", b"../else"))
    assert "outside its folder" in refusal(load_model, tmp_path)


def test_a_file_is_read_as_the_onnx_library_reads_it_and_not_if_cut_off(tmp_path):
    path = tiny.sense_voice(tmp_path)
    network = onnx.load(path)
    file = NetworkFile("tiny", path)
    assert file.inputs == [one.name for one in network.graph.input]
    assert file.metadata == {one.key: one.value for one in network.metadata_props}
    assert file.operators == {node.op_type for node in network.graph.node}
    assert file.shapes["x"] == [None, None, 560]
    path.write_bytes(path.read_bytes()[:-9])
    with pytest.raises(Error, match="damaged"):
        NetworkFile("tiny", path)


@pytest.mark.parametrize("as_node", [False, True])
def test_loading_takes_no_memory_for_weights(as_node, tmp_path):
    def change(network):
        """Adds 40 layers, whose 80 MB of weights are cast to twice that."""
        graph = network.graph
        sizes = [13, *[1000] * 41, 13]
        for layer, shape in enumerate(pairwise(sizes)):
            weights = onnx.numpy_helper.from_array(np.ones(shape, np.float16), f"half{layer}")
            if as_node:
                graph.node.append(tiny._node("Constant", "", weights.name, value=weights))
            else:
                graph.initializer.append(weights)
            graph.node.append(tiny._node("Cast", weights.name, f"full{layer}", to=Type.FLOAT))
            graph.node.append(tiny._node("MatMul", f"{graph.output[0].name} full{layer}", f"layer{layer}"))
            graph.output[0].name = f"layer{layer}"

    def peak_megabytes():
        code = "import lvwfst, sys; assert lvwfst.load_model(sys.argv[1]).frame_shift == 0.04; "
        code += "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
        return int(subprocess.check_output([sys.executable, "-c", code, tmp_path], cwd=ROOT)) / 1000

    tiny.nemo(tmp_path)
    small = peak_megabytes()
    changed(tmp_path / "model.onnx", change)
    assert peak_megabytes() < small + 30
