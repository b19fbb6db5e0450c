"""How networks run: batches, threads, windows of long audio and devices. No GPU is used; its libraries are mocked."""

import importlib.util
import os
import pickle
import subprocess
import sys
import threading
import time
from functools import partial

import numpy as np
import onnxruntime
import pytest
import soundfile
from onnx import TensorProto as Type

import lvwfst
from lvwfst import Decoder, Error, compile_graph, load_model
from lvwfst.acoustic.neural.batches import ON_CPU, of_like_length
from lvwfst.acoustic.neural.onnx.session import Runtime
from lvwfst.acoustic.neural.windows import RECORDING, WindowCutter
from tests.acoustic import onnx_samples as tiny
from tests.acoustic.onnx_samples import _node, _tensor
from tests.cli.workplace import finished, refused, run
from tests.model_files import write_tokens
from tests.search.test_cluster import threaded_cluster

RATE = 16000
CUDA = "CUDAExecutionProvider"


def noise(seconds, seed=0, level=0.1):
    return np.random.default_rng(seed).normal(0, level, round(seconds * RATE)).astype(np.float32)


def clips(count=12):
    return {f"clip{at:02}": noise(0.5 + 0.137 * (at * 5 % 12), at) for at in range(count)}


def network(folder, first=None, batch="N", constants=None):
    """In icefall's layout. It reads each frame alone, so only the `first` nodes can let padding in."""
    tokens = ["<blk>", *tiny.PIECES]
    tiny.write_table(folder, tokens)
    nodes = [
        *(first or [_node("Identity", "x", "heard")]),
        _node("MatMul", "heard weights", "sums"),
        _node("Sin", "sums", "log_probs"),
        _node("Identity", "x_lens", "log_probs_len"),
    ]
    return tiny.save(
        folder / "model.onnx",
        nodes,
        [_tensor("x", Type.FLOAT, batch, "T", 80), _tensor("x_lens", Type.INT64, batch)],
        [_tensor("log_probs", Type.FLOAT, batch, "T", len(tokens)), _tensor("log_probs_len", Type.INT64, batch)],
        {"weights": 0.01 * tiny._weights(0, 80, len(tokens)), **(constants or {})},
        {"model_type": "zipformer2_ctc"},
    )


def decoder_of(path, **options):
    model = load_model(path)
    return Decoder(compile_graph(model, lm="none"), model=model, **options)


@pytest.fixture
def runs(monkeypatch):
    """The lengths in each batch that onnxruntime gets."""
    batches = []

    def noted(runtime, batch, run=Runtime.run):
        batches.append([len(inputs[0]) for inputs in batch])
        return run(runtime, batch)

    monkeypatch.setattr(Runtime, "run", noted)
    return batches


@pytest.fixture
def sessions(monkeypatch):
    """The providers and threads of each session of a file. CUDA is the CPU under another name."""
    opened = []

    class Noted(onnxruntime.InferenceSession):
        def __init__(self, model, options, providers, **settings):
            self.names = [one if isinstance(one, str) else one[0] for one in providers]
            if isinstance(model, str):
                opened.append((self.names[0], options.intra_op_num_threads))
            super().__init__(model, options, ["CPUExecutionProvider"], **settings)

        def get_providers(self):
            return self.names

    monkeypatch.setattr(onnxruntime, "InferenceSession", Noted)
    return opened


@pytest.fixture
def gpu(sessions, monkeypatch):
    monkeypatch.setattr(onnxruntime, "get_available_providers", lambda: [CUDA, "CPUExecutionProvider"])
    return sessions


@pytest.fixture
def sixteen_cores(monkeypatch):
    monkeypatch.setattr("lvwfst.base.cores.available_cores", lambda: 16)
    monkeypatch.setattr("psutil.cpu_count", lambda logical: 16)


def assert_as_alone(decoder, speech, results):
    assert [result.id for result in results] == list(speech)
    for result in results:
        alone = decoder.decode(speech[result.id], RATE)
        assert result.words == alone.words
        assert result.stats["frames"] == alone.stats["frames"]
        assert result.cost == pytest.approx(alone.cost, rel=1e-4, abs=1e-3)


def test_batches_hold_each_window_once_within_their_limits():
    seconds = np.random.default_rng(0).uniform(0.2, 20, 200)
    batches = of_like_length(seconds, ON_CPU)
    assert sorted(index for batch in batches for index in batch) == list(range(200))
    assert max(map(len, batches)) > 4
    for batch in batches:
        assert np.ptp(seconds[batch]) <= ON_CPU.padding
        assert len(batch) == 1 or seconds[batch].max() * len(batch) <= ON_CPU.seconds


@pytest.mark.parametrize("jobs", [1, 4])
def test_clips_go_in_batches_and_come_out_in_order(jobs, runs, sixteen_cores, tmp_path):
    decoder = decoder_of(network(tmp_path))
    gapped = np.concatenate([noise(0.5), np.zeros(RATE, np.float32), noise(0.4)])
    speech = {"long": noise(40), "silent": np.zeros(RATE), "empty": np.zeros(0), "gapped": gapped, **clips(70)}
    runs.clear()
    results = list(decoder.decode_many(speech, RATE, jobs=jobs))
    assert len(runs) < 25
    assert_as_alone(decoder, speech, results)


QUANTIZING = [
    tiny.helper.make_node("DynamicQuantizeLinear", ["x"], ["bytes", "scale", "zero"]),
    _node("DequantizeLinear", "bytes scale zero", "heard"),
]
NORMALIZING = [_node("ReduceMean", "x", "mean", axes=[1]), _node("Sub", "x mean", "heard")]


@pytest.mark.parametrize(
    "make",
    [
        partial(network, first=NORMALIZING),
        partial(network, first=QUANTIZING),
        partial(network, batch=1),
        tiny.nemo,
        tiny.sense_voice,
        tiny.wav2vec2,
    ],
)
def test_no_network_gives_other_results_for_a_batch(make, tmp_path):
    decoder = decoder_of(make(tmp_path))
    assert_as_alone(decoder, clips(), list(decoder.decode_many(clips(), RATE)))


def test_a_bad_file_and_a_bad_window_spoil_no_others(tmp_path, monkeypatch):
    def failing(runtime, batch, run=Runtime.run):
        if any(len(inputs[0]) == 105 for inputs in batch):
            raise Error("The network failed.")
        return run(runtime, batch)

    decoder = decoder_of(network(tmp_path))
    monkeypatch.setattr(Runtime, "run", failing)
    speech = clips()
    errors = []
    inputs = {**speech, "missing": tmp_path / "missing.wav"}
    results = list(decoder.decode_many(inputs, RATE, on_error=errors.append))
    assert [str(error).partition(":")[0] for error in errors] == ["clip08", str(inputs["missing"])]
    del speech["clip08"]
    assert_as_alone(decoder, speech, results)


def written(folder, speech):
    folder.mkdir(exist_ok=True)
    for name, samples in speech.items():
        soundfile.write(folder / f"{name}.wav", samples, RATE)
    return folder


def test_resuming_scores_only_what_has_changed(runs, tmp_path):
    compile_graph(network(tmp_path), lm="none").save(tmp_path / "graph")
    # One input is missing, so that the run keeps its journal.
    inputs = [written(tmp_path / "audio", clips()), tmp_path / "lost.wav"]
    command = ["decode", tmp_path / "graph", *inputs, "-o", tmp_path / "out.txt"]
    run(command, 1)
    first = (tmp_path / "out.txt").read_text().splitlines()
    written(tmp_path / "audio", {"clip03": noise(2.5)})
    runs.clear()
    run([*command, "--resume", "--device", "cpu"], 1)
    # Before it come the two runs that measure the frame rate.
    assert runs[2:] == [[250]]
    second = (tmp_path / "out.txt").read_text().splitlines()
    assert [at for at in range(12) if first[at] != second[at]] == [3]


def test_no_result_waits_for_a_later_fifo_and_a_command_runs_once(tmp_path):
    audio = written(tmp_path / "audio", clips() | {"long": noise(20)})
    os.mkfifo(tmp_path / "fifo")
    lines = [f"{name} {audio}/{name}.wav" for name in clips()]
    lines += [f"piped echo >> {tmp_path}/count; cat {audio}/long.wav |", f"waiting {tmp_path}/fifo"]
    (tmp_path / "wav.scp").write_text("\n".join(lines))
    results = decoder_of(network(tmp_path)).decode_many(tmp_path / "wav.scp", allow_pipes=True, jobs=1)
    assert [next(results).id for _ in range(13)] == [*clips(), "piped"]
    results.close()
    assert (tmp_path / "count").read_text() == "\n"


def test_tuning_and_aligning_use_batches(runs, tmp_path):
    graph = compile_graph(network(tmp_path), lm="none")
    speech = {name: (samples, RATE) for name, samples in clips().items()}
    texts = dict.fromkeys(speech, "a")
    runs.clear()
    lvwfst.tune(graph, speech, text=texts, acoustic_scale=1, word_penalty=0, unknown_penalty=0, device="cpu")
    assert len(runs) < 12
    runs.clear()
    found = list(lvwfst.align_many(graph, speech, text=texts, strict=True, device="cpu"))
    assert len(runs) < 12
    alone = lvwfst.align(graph, clips()["clip05"], "a", sample_rate=RATE, strict=True, device="cpu")
    assert found[5].words == alone.words


@pytest.mark.parametrize(
    ("count", "jobs", "pool", "lanes"),
    [(1, None, 16, 1), (3, 4, 4, 1), (40, None, 13, 4), (40, 2, 1, 2), (40, 1, 1, 1)],
)
def test_lanes_and_pool_add_up_to_the_jobs(count, jobs, pool, lanes, sessions, sixteen_cores, tmp_path, monkeypatch):
    def noted(runtime, batch, run=Runtime.run):
        callers.add(threading.get_ident())
        return run(runtime, batch)

    decoder = decoder_of(tiny.wav2vec2(tmp_path))
    callers = set()
    monkeypatch.setattr(Runtime, "run", noted)
    list(decoder.decode_many(clips(count), RATE, jobs=jobs))
    assert sessions == [("CPUExecutionProvider", pool)]
    assert len(callers) <= lanes
    assert jobs != 1 or callers == {threading.get_ident()}


def test_the_lanes_hold_only_so_much_audio_at_once(sixteen_cores, tmp_path, monkeypatch):
    def noted(runtime, batch, run=Runtime.run):
        running.append(seconds := len(batch[0][0]) / RATE)
        totals.append(sum(running))
        time.sleep(0.02)
        running.remove(seconds)
        return run(runtime, batch)

    decoder = decoder_of(tiny.wav2vec2(tmp_path))
    running = []
    totals = []
    monkeypatch.setattr(Runtime, "run", noted)
    assert len(list(decoder.decode_many([noise(35)] * 8, RATE))) == 8
    assert max(totals) <= ON_CPU.seconds_at_once


def test_calls_in_turn_do_not_load_the_network_again_and_again(sessions, sixteen_cores, tmp_path):
    decoder = decoder_of(tiny.wav2vec2(tmp_path))
    for _ in range(3):
        list(decoder.decode_many(clips(), RATE))
        decoder.decode(noise(1), RATE)
    decoder.decode(noise(1), RATE, jobs=1)
    assert [threads for _, threads in sessions] == [13, 16, 1]


def windows_of(samples, block=50_000):
    cutter = WindowCutter(RECORDING, RATE, 320)
    windows = [one for at in range(0, len(samples), block) for one in cutter.read(samples[at : at + block], False)]
    return windows + cutter.read(samples[:0], True)


@pytest.mark.parametrize("block", [7777, 10**7])
def test_long_audio_is_cut_in_its_pauses(block):
    samples = noise(100)
    for start in (5, 22, 37, 58, 75):
        samples[start * RATE : start * RATE + RATE // 2] *= 0.03
    windows = windows_of(samples, block)
    cuts = np.cumsum([window.end - window.first for window in windows[:-1]]) * 0.02
    np.testing.assert_allclose(cuts, [22.25, 37.25, 58.25, 75.25], atol=0.03)
    assert sum(len(window.samples) for window in windows) == len(samples)
    # As wav2vec2 does, the network gives a frame too few.
    assert sum(len(window.kept(window.samples[320::320])) for window in windows) == 4999


@pytest.mark.parametrize("seconds", [35.99, 36, 36.01, 66, 200])
def test_without_pauses_the_windows_overlap_and_give_each_frame_once(seconds):
    samples = noise(seconds)
    windows = windows_of(samples)
    # Each frame is told by its first sample. As in wav2vec2, it is 400 samples wide.
    frames = [window.kept(window.samples[: len(window.samples) - 399 : 320]) for window in windows]
    np.testing.assert_array_equal(np.concatenate(frames), samples[: len(samples) - 399 : 320])
    assert (len(windows) == 1) == (seconds <= 36)
    assert max(len(window.samples) for window in windows) <= 36 * RATE
    assert all(window.first * 0.02 == RECORDING.margin for window in windows[1:])


def test_cuda_without_a_gpu_is_a_clear_error(tmp_path):
    compile_graph(network(tmp_path), lm="none").save(tmp_path / "graph")
    audio = written(tmp_path / "audio", clips(1))
    (audio / "text").write_text("clip00 a\n")
    for command in ("decode", "align", "tune"):
        message = refused([command, tmp_path / "graph", audio / "clip00.wav", "--device", "cuda"])
        assert "--device cuda: this build of onnxruntime has no CUDA" in message
    with pytest.raises(Error, match="onnxruntime has no CUDA"):
        load_model(tmp_path, device="cuda")
    with pytest.raises(Error, match="en-us is no neural network"):
        load_model("en-us", device="cuda")
    with pytest.raises(Error, match="names no network"):
        Decoder(lvwfst.examples.graph(), device="cuda")
    with pytest.raises(Error, match="choose from auto, cpu, cuda"):
        Decoder(tmp_path / "graph", device="gpu")


def test_a_gpu_is_taken_by_itself_and_gets_larger_batches(gpu, runs, tmp_path):
    decoder = decoder_of(network(tmp_path))
    speech = {f"{at}": noise(9 + at / 3, at) for at in range(10)} | {"long": noise(120)}
    results = list(decoder.decode_many(speech, RATE))
    assert gpu == [(CUDA, 1)]
    assert [len(batch) for batch in runs if max(batch) > 800].count(10) == 1
    assert any(len(batch) > 1 for batch in runs if min(batch) > 1300)
    assert_as_alone(decoder_of(tmp_path, device="cpu"), speech, results)


def test_the_device_survives_pickling(gpu, tmp_path):
    graph = compile_graph(network(tmp_path), lm="none")
    for decoder in (Decoder(graph, device="cpu"), Decoder(graph, model=load_model(tmp_path, device="cpu"))):
        pickle.loads(pickle.dumps(decoder)).decode(noise(1), RATE)
    assert [provider for provider, _ in gpu] == ["CPUExecutionProvider"] * 2


@pytest.mark.parametrize(("device", "opened"), [("auto", CUDA), ("cpu", "CPUExecutionProvider")])
def test_only_a_dask_worker_loads_the_weights_on_the_device(device, opened, gpu, tmp_path):
    pytest.importorskip("distributed", reason="Install the `cluster` extra.")
    compile_graph(network(tmp_path), lm="none").save(tmp_path / "graph")
    decoder = Decoder(tmp_path / "graph", device=device)
    with threaded_cluster(tmp_path) as cluster:
        results = list(decoder.decode_many(clips(3), RATE, scheduler=cluster.scheduler_address))
    assert gpu == [(opened, 1)]
    assert_as_alone(decoder, clips(3), results)


def test_int8_stays_on_the_cpu_unless_cuda_is_asked_for(gpu, tmp_path, caplog):
    decoder_of(network(tmp_path, QUANTIZING)).decode(noise(1), RATE)
    decoder_of(tmp_path, device="cuda").decode(noise(1), RATE)
    assert [provider for provider, _ in gpu] == ["CPUExecutionProvider", CUDA]
    assert "a GPU runs int8 slowly" in caplog.text


def test_a_cuda_that_does_not_start(gpu, tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(onnxruntime.InferenceSession, "get_providers", lambda _: ["CPUExecutionProvider"])
    decoder = decoder_of(network(tmp_path))
    assert decoder.decode(noise(1), RATE).words == decoder.decode(noise(1), RATE).words
    assert caplog.text.count("it runs on the CPU") == 1
    with pytest.raises(Error, match="cannot start CUDA"):
        decoder_of(tmp_path, device="cuda").decode(noise(1), RATE)


def test_a_gpu_that_is_short_of_memory_gets_smaller_batches(gpu, tmp_path, monkeypatch):
    def limited(session, names, feed, run=onnxruntime.InferenceSession.run):
        if feed["x"].size > 400 * 80:
            raise RuntimeError("Failed to allocate memory for requested buffer of size 4096")
        return run(session, names, feed)

    decoder = decoder_of(network(tmp_path))
    monkeypatch.setattr(onnxruntime.InferenceSession, "run", limited)
    assert_as_alone(decoder, clips(), list(decoder.decode_many(clips(), RATE)))
    with pytest.raises(Error, match="the GPU ran out of memory"):
        decoder.decode(noise(5), RATE)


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
