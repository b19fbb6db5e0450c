"""ONNX models of each family, against sherpa-onnx."""

import json
import shutil
import subprocess
import sys
from dataclasses import replace
from functools import partial
from pathlib import Path

import huggingface_hub
import numpy as np
import pytest
import soundfile

from lvwfst import Decoder, Error, compile_graph, info, load_model
from lvwfst.acoustic.neural import model as neural_model
from lvwfst.tokens.schemes.byte_level import IcefallBytes
from tests.acoustic import onnx_samples as tiny
from tests.cli.workplace import refused, run
from tests.formats.checks import refusal
from tests.model_files import write, write_unigrams

ROOT = Path(__file__).parents[2]
BYTE_PIECES = ["<blk>", *("▁" + "".join(IcefallBytes.alphabet[byte] for byte in one.encode()) for one in "aé你好мяと")]
# How to make a model, sherpa-onnx's constructor and keywords for it, and ours
FAMILIES = {
    "NeMo": (tiny.nemo, "from_nemo_ctc", {}, {}),
    "NeMo at 80 ms": (partial(tiny.nemo, bins=64, factor=8), "from_nemo_ctc", {"feature_dim": 64}, {}),
    "NeMo unnormalized": (partial(tiny.nemo, normalization=""), "from_nemo_ctc", {}, {}),
    "icefall": (tiny.icefall, "from_zipformer_ctc", {}, {}),
    "icefall bytes": (partial(tiny.icefall, tokens=BYTE_PIECES), "from_zipformer_ctc", {}, {}),
    "WeNet": (tiny.wenet, "from_wenet_ctc", {}, {}),
    "SenseVoice": (tiny.sense_voice, "from_sense_voice", {}, {}),
    "SenseVoice in Korean": (tiny.sense_voice, "from_sense_voice", {"language": "ko"}, {"language": "ko"}),
    # sherpa-onnx has no wav2vec2, but Meta's Omnilingual models have the same input and output.
    "wav2vec2": (tiny.wav2vec2, "from_omnilingual_asr_ctc", {}, {}),
}


@pytest.fixture(scope="module")
def speech(tmp_path_factory):
    """Noise fills its pauses, in which the dither that sherpa-onnx gives WeNet would decide the tokens."""
    samples, rate = soundfile.read(ROOT / "recipes/samples/synthetic-train.flac")
    path = tmp_path_factory.mktemp("speech") / "talk.wav"
    soundfile.write(path, 0.7 * samples + np.random.default_rng(0).normal(0, 0.05, len(samples)), rate, "FLOAT")
    return path


def sherpa_texts(jobs):
    return peer_texts("sherpa_peer.py", jobs)


def peer_texts(script, jobs):
    command = [sys.executable, Path(__file__).with_name(script)]
    done = subprocess.run(command, input=json.dumps(jobs, default=str), capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def transcript(model, speech, **options):
    return Decoder(compile_graph(model, lm="none", **options)).decode(speech).text


@pytest.mark.parametrize("family", FAMILIES)
def test_a_tiny_model_gives_sherpas_greedy_text(family, speech, tmp_path):
    make, constructor, theirs, ours = FAMILIES[family]
    folders = [tmp_path / str(seed) for seed in range(3)]
    for seed, folder in enumerate(folders):
        folder.mkdir()
        make(folder, seed)
    found = [transcript(folder, speech, **ours) for folder in folders]
    if family == "wav2vec2":
        # There 1e-5 is added to the variance, and here 1e-7.
        samples, speech = soundfile.read(speech)[0], tmp_path / "louder.wav"
        soundfile.write(speech, 10 * samples, 16000, "FLOAT")
        for folder in folders:
            tiny.write_table(folder, load_model(folder).token_set.tokens)
    jobs = [
        (constructor, {"model": one / "model.onnx", "tokens": one / "tokens.txt", **theirs}, speech) for one in folders
    ]
    for text, expected in zip(found, sherpa_texts(jobs), strict=True):
        expected = expected.replace("|", " ").replace("<s>", "").replace("▁", " ")
        assert len(set(text)) > 4
        # After a character outside ASCII, sherpa-onnx drops the spaces of byte-level BPE.
        assert text.split() == expected.split() or (
            "bytes" in family and text.replace(" ", "") == expected.replace(" ", "")
        )


def test_quiet_audio_gives_sherpas_text_for_nemo(tmp_path):
    """There the guard of the logarithm counts."""
    samples, rate = soundfile.read(ROOT / "recipes/samples/synthetic-train.flac")
    quiet = tmp_path / "quiet.wav"
    soundfile.write(quiet, 0.7 * samples + np.random.default_rng(0).normal(0, 0.0005, len(samples)), rate, "FLOAT")
    model = tiny.nemo(tmp_path)
    (expected,) = sherpa_texts([("from_nemo_ctc", {"model": model, "tokens": tmp_path / "tokens.txt"}, quiet)])
    assert transcript(model, quiet).split() == expected.split()


@pytest.mark.parametrize(
    ("make", "shift"),
    [(tiny.nemo, 0.04), (partial(tiny.nemo, factor=8), 0.08), (tiny.sense_voice, 0.06), (tiny.wav2vec2, 0.02)],
)
def test_times_follow_the_models_frame_rate_even_in_a_graph_of_its_tokens(make, shift, speech, tmp_path):
    model = load_model(make(tmp_path))
    by_tokens = compile_graph(tokens=model.token_set.tokens, blank=model.token_set.blank, lm="none")
    results = [Decoder(graph, model=model).decode(speech) for graph in (compile_graph(model, lm="none"), by_tokens)]
    assert model.frame_shift == shift and results[0].words == results[1].words
    assert results[0].stats["seconds"] == pytest.approx(soundfile.info(speech).duration, abs=2 * shift)


@pytest.mark.parametrize(
    "make",
    [partial(tiny.nemo, normalization=""), tiny.icefall, tiny.sense_voice, partial(tiny.wav2vec2, normalizes=False)],
)
def test_long_audio_and_a_stream_give_each_frame_once(make, tmp_path, monkeypatch):
    model, samples = load_model(make(tmp_path)), np.random.default_rng(0).normal(0, 0.1, 75 * 16000).astype("f4")
    windowed = model.score(samples, 16000)
    decoder = Decoder(compile_graph(model, lm="none"), model=model)
    stream = decoder.stream()
    for chunk in samples.reshape(25, -1):
        stream.accept(chunk)
    assert stream.finish().words == decoder.decode_scores(windowed).words
    monkeypatch.setattr(neural_model, "RECORDING", replace(neural_model.RECORDING, longest=100))
    np.testing.assert_allclose(windowed, model.score(samples, 16000), atol=0.02)


@pytest.mark.parametrize("make", [tiny.nemo, tiny.wenet, tiny.sense_voice, tiny.wav2vec2])
def test_very_short_audio(make, tmp_path):
    model = load_model(make(tmp_path))
    frames = [len(model.score(np.random.default_rng(0).normal(0, 0.1, size), 16000)) for size in (0, 100, 1500)]
    assert frames[:2] == [0, 0] and frames[2] > 0


def test_without_metadata_the_blanks_name_tells_wenet_from_icefall(speech, tmp_path):
    for make in (tiny.icefall, tiny.wenet):
        assert transcript(make(tmp_path), speech) == transcript(make(tmp_path, model_type=None), speech)


def test_nemos_tokens_may_lack_the_blank_but_not_be_another_models(speech, tmp_path):
    expected = transcript(tiny.nemo(tmp_path), speech)
    tiny.write_table(tmp_path, ["<unk>", *tiny.PIECES])
    assert transcript(tmp_path, speech) == expected
    for tokens in (["<blk>", *map(str, range(40))], ["<unk>", *tiny.PIECES[:-3]]):
        tiny.write_table(tmp_path, tokens)
        assert "it scores 13 tokens" in refusal(load_model, tmp_path)
    (tmp_path / "tokens.txt").unlink()
    assert "tokens are missing" in refusal(load_model, tmp_path)


def test_a_folder_gives_its_model_at_full_precision(speech, tmp_path):
    small = tiny.icefall(tmp_path, seed=1).rename(tmp_path / "epoch-9.int8.onnx")
    full = tiny.icefall(tmp_path).rename(tmp_path / "epoch-9.onnx")
    assert transcript(tmp_path, speech) == transcript(full, speech) != transcript(small, speech)
    shutil.copy(full, tmp_path / "epoch-10.onnx")
    assert "several ONNX files" in refusal(load_model, tmp_path)


@pytest.mark.parametrize(
    ("inputs", "outputs", "metadata", "what"),
    [
        ("x x_lens", "encoder_out encoder_out_lens", {"model_type": "zipformer2"}, "transducer"),
        ("audio_signal length", "outputs encoded_lengths", {}, "transducer"),
        ("encoder_out decoder_out", "logit", {}, "transducer"),
        ("x cached_key_0", "log_probs", {"model_type": "zipformer2"}, "for streaming"),
        ("x x_lens", "log_probs", {"model_type": "telespeech_ctc"}, "'telespeech_ctc'.*no CTC model of NeMo"),
        ("input_values", "last_hidden_state", {}, "no CTC head"),
        ("audio_signal length", "logprobs", {"normalize_type": "all_features"}, "'all_features'"),
        ("audio_signal length", "logprobs", {}, "the network failed"),
        ("a b c d", "logits", {"lfr_window_size": "seven"}, "no number for 'lfr_window_size'"),
    ],
)
def test_other_networks_are_told_what_they_are(inputs, outputs, metadata, what, tmp_path):
    tiny.write_table(tmp_path, ["<blk>", "a"])
    with pytest.raises(Error, match=what):
        load_model(tiny.with_ports(tmp_path / "network.onnx", inputs, outputs, **metadata))


def test_a_file_that_is_no_model(tmp_path):
    for part in ("encoder", "decoder", "joiner"):
        write(tmp_path / f"{part}-epoch-99.onnx", "version https://git-lfs.github.com/spec/v1\n")
    assert "Git LFS" in refused(["compile", "--model", tmp_path, "--lm", "none", "-o", tmp_path / "graph"])
    assert "Git LFS" in refusal(load_model, tmp_path / "encoder-epoch-99.onnx")


def test_without_the_extra_it_says_what_to_install(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "onnxruntime", None)
    assert "`onnx` extra" in refusal(load_model, tiny.nemo(tmp_path))


def with_lm(folder, **attributes):
    (folder / "language_model").mkdir()
    write_unigrams(folder / "language_model", "TEA NOTE")
    write(folder / "language_model/unigrams.txt", "TEA\nNOTE\n")
    write(folder / "language_model/attrs.json", json.dumps(attributes))


def test_a_folder_brings_its_lm_with_its_weights(tmp_path):
    tiny.wav2vec2(tmp_path)
    assert list(compile_graph(tmp_path).words) == list(compile_graph(tmp_path, lm="none").words)
    with_lm(tmp_path, alpha=0.8, beta=2.0, unk_score_offset=-5.0, score_boundary=True)
    graph = compile_graph(tmp_path)
    assert {"TEA", "NOTE"} < set(graph.words)
    assert graph.defaults == {"acoustic_scale": 1.25, "word_penalty": -2.5, "unknown_penalty": 2}
    other = compile_graph(tmp_path, lm=write_unigrams(tmp_path, "ten"))
    by_tokens = compile_graph(tokens=tmp_path / "vocab.json", lm=write_unigrams(tmp_path, "ten"))
    assert "TEA" not in other.words and other.defaults == by_tokens.defaults
    write(tmp_path / "language_model/attrs.json", '{"alpha": "high"}')
    assert "attrs.json: alpha is 'high'" in refusal(compile_graph, tmp_path)


def test_a_hub_name_fetches_what_it_needs_at_its_revision(speech, tmp_path, monkeypatch):
    revisions, fetched = {name: tmp_path / str(name) for name in (None, "v1")}, set()
    for seed, folder in enumerate(revisions.values()):
        folder.mkdir()
        tiny.wav2vec2(folder, seed, name="onnx/model.onnx")
        write(folder / "onnx/model_quantized.onnx", "")
        with_lm(folder)

    def listing(name, revision):
        return [path.relative_to(revisions[revision]).as_posix() for path in revisions[revision].rglob("*.*")]

    def download(name, file, revision):
        fetched.add(file)
        return revisions[revision] / file

    monkeypatch.setattr(huggingface_hub, "list_repo_files", listing)
    monkeypatch.setattr(huggingface_hub, "hf_hub_download", download)
    run(["compile", "--model", "someone/tiny", "--revision", "v1", "--lm", "none", "-o", tmp_path / "graph"])
    assert not any("language_model" in name or "quantized" in name for name in fetched)
    assert info(tmp_path / "graph")["model"] == "someone/tiny@v1"
    text = Decoder(tmp_path / "graph").decode(speech).text
    assert text == transcript(revisions["v1"] / "onnx/model.onnx", speech) != transcript("someone/tiny", speech)
    assert "TEA" in compile_graph("someone/tiny").words
    with pytest.raises(Error, match="only a model on the hub has revisions"):
        load_model(revisions["v1"], revision="v1")


def test_only_a_failure_of_the_hub_falls_back_on_what_was_fetched(tmp_path, monkeypatch):
    def listing(name, revision):
        raise failure

    tiny.wav2vec2(tmp_path)
    monkeypatch.setattr(huggingface_hub, "list_repo_files", listing)
    monkeypatch.setattr(huggingface_hub, "try_to_load_from_cache", lambda _, name, revision: str(tmp_path / name))
    failure = ConnectionError("no network")
    assert load_model("someone/tiny").fingerprint == load_model(tmp_path).fingerprint
    failure = TypeError("unexpected keyword argument")
    with pytest.raises(TypeError):
        load_model("someone/tiny")


def test_no_torch_is_imported(speech, tmp_path):
    code = "import lvwfst, sys; lvwfst.Decoder(lvwfst.compile_graph(sys.argv[1], lm='none')).decode(sys.argv[2]); "
    code += "sys.exit('torch' in sys.modules or 'transformers' in sys.modules)"
    subprocess.run([sys.executable, "-c", code, tiny.wav2vec2(tmp_path).parent, speech], check=True, cwd=ROOT)
