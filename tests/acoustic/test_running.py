"""How ONNX networks run: batches, threads and devices. No GPU is used; CUDA is mocked."""

import os
import pickle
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
from tests.acoustic import onnx_samples as tiny
from tests.acoustic.onnx_samples import _node, _tensor
from tests.acoustic.running import RATE, assert_as_alone, clips, decoder_of, noise
from tests.cli.workplace import refused, run
from tests.search.test_cluster import threaded_cluster

CUDA = "CUDAExecutionProvider"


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
