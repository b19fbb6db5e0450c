"""Transducers in each ONNX layout, against sherpa-onnx and onnx-asr."""

import re
import shutil
from functools import partial

import huggingface_hub
import numpy as np
import onnx
import pytest
import soundfile
from onnxruntime.quantization import quantize_dynamic

from lvwfst import Decoder, Error, compile_graph, load_model
from lvwfst.acoustic.neural.onnx.session import Runtime, Session
from tests.acoustic import onnx_samples
from tests.acoustic import tiny_transducers as tiny
from tests.acoustic.test_onnx import peer_texts, sherpa_texts, speech
from tests.cli.workplace import refused, run
from tests.formats.checks import refusal
from tests.model_files import write

__all__ = ["speech"]

ROLES = ("encoder", "decoder", "joiner")
PROMPTS = {"auto": 101, "de-DE": 3, "en-US": 0}
NEMO = ("from_transducer", {"model_type": "nemo_transducer"})
# How to make a model, and sherpa-onnx's constructor and keywords for it
SHERPAS = {
    "NeMo RNN-T": (tiny.nemo, *NEMO),
    "NeMo RNN-T, cased, in batches": (partial(tiny.nemo, pieces=tiny.CASED_PIECES, batch="N", bins=128), *NEMO),
    "NeMo TDT": (tiny.tdt, *NEMO),
    "NeMo TDT that stays on its frames": (partial(tiny.tdt, num_durations=2, blank_bias=0), *NEMO),
    "Zipformer": (partial(tiny.zipformer, blank_bias=4), "from_transducer", {}),
    "Zipformer, one row at a time": (partial(tiny.zipformer, blank_bias=4, batch=1, context=3), "from_transducer", {}),
    "streaming Zipformer": (tiny.streaming_zipformer, "online", {}),
    "streaming Zipformer, long chunks": (
        partial(tiny.streaming_zipformer, shift=64, batch=1),
        "online",
        {"tail": 0.97},
    ),
    "streaming NeMo": (tiny.streaming_nemo, "online", {}),
    "streaming NeMo, said to be normalized": (partial(tiny.streaming_nemo, normalization="per_feature"), "online", {}),
    "streaming NeMo, any language": (partial(tiny.streaming_nemo, prompts=PROMPTS, bins=128), "online", {}),
    "streaming NeMo in German": (partial(tiny.streaming_nemo, prompts=PROMPTS), "online", {"language": "de"}),
}
ONNX_ASRS = {
    "onnx-asr RNN-T": (tiny.onnx_asr, "nemo-conformer-rnnt"),
    "onnx-asr RNN-T, two symbols": (partial(tiny.onnx_asr, max_tokens_per_step=2), "nemo-conformer-rnnt"),
    "onnx-asr RNN-T, tangled": (partial(tiny.onnx_asr, is_tangled=True), "nemo-conformer-rnnt"),
    "onnx-asr TDT": (partial(tiny.onnx_asr, num_durations=5, blank_bias=0, bins=128), "nemo-conformer-tdt"),
}
SEEDS = (0, 2)
LAYOUTS = [tiny.tdt, tiny.onnx_asr, tiny.zipformer, tiny.streaming_zipformer, tiny.streaming_nemo]
STREAMING = LAYOUTS[-2:]


@pytest.fixture(scope="module")
def cases(speech, tmp_path_factory):
    """For each kind and seed, a model's folder and its peer's text."""
    folders = {
        (kind, seed): make(tmp_path_factory.mktemp("transducer"), seed)
        for kind, (make, *_) in (SHERPAS | ONNX_ASRS).items()
        for seed in SEEDS
    }
    for_sherpa = []
    for_onnx_asr = []
    for (kind, _), folder in folders.items():
        if kind in ONNX_ASRS:
            for_onnx_asr.append((folder, ONNX_ASRS[kind][1], speech))
            continue
        _, constructor, options = SHERPAS[kind]
        files = {role: folder / f"{role}.onnx" for role in ROLES} | {"tokens": folder / "tokens.txt"}
        for_sherpa.append((constructor, files | options, speech))
    texts = sherpa_texts(for_sherpa) + peer_texts("onnx_asr_peer.py", for_onnx_asr)
    return {key: (folder, text) for (key, folder), text in zip(folders.items(), texts, strict=True)}


def words_of(text):
    """The peers drop a space that the model writes before punctuation."""
    return re.sub(" (?=[,.])", "", text).split()


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("kind", SHERPAS | ONNX_ASRS)
def test_with_no_lm_a_tiny_transducer_gives_its_peers_greedy_text(kind, seed, cases, speech):
    folder, expected = cases[kind, seed]
    graph = compile_graph(folder, lm="none", language=SHERPAS[kind][2].get("language") if kind in SHERPAS else None)
    assert len(set(expected)) > 4
    assert words_of(Decoder(graph, max_active=1).decode(speech).text) == expected.split()
    assert words_of(Decoder(graph).decode(speech).text) == expected.split()


def frames_of(model, speech):
    return load_model(model).score(*soundfile.read(speech, dtype="float32"))


def written(model, speech):
    return tiny.greedy_tokens(load_model(model), frames_of(model, speech))


def quantized(folder):
    """As sherpa-onnx's script does it. Gives the new encoder."""
    for role in ROLES:
        quantize_dynamic(folder / f"{role}.onnx", folder / f"{role}.int8.onnx", op_types_to_quantize=["MatMul", "LSTM"])
    return folder / "encoder.int8.onnx"


@pytest.mark.parametrize(
    "make",
    [
        tiny.tdt,
        partial(tiny.nemo, batch="N"),
        lambda folder: quantized(tiny.nemo(folder, batch="N")),
        tiny.onnx_asr,
        partial(tiny.onnx_asr, is_tangled=True),
        tiny.zipformer,
        partial(tiny.zipformer, batch=1),
    ],
)
def test_a_batch_gives_each_row_what_it_gets_alone(make, tmp_path):
    joiner = load_model(make(tmp_path)).joiner()
    frame = np.random.default_rng(0).normal(size=tiny.WIDTH).astype(np.float32)
    states = np.repeat(joiner.first_state[None], 3, axis=0)
    for tokens in np.array([[3, 4, 5], [6, 3, 3]], np.int32):
        alone = [joiner.predict(states[[row]], tokens[[row]])[0] for row in range(3)]
        states = joiner.predict(states, tokens)
        np.testing.assert_allclose(states, alone, atol=1e-5)
    logits = joiner.join(frame, states)
    np.testing.assert_allclose(logits, [joiner.join(frame, states[[row]])[0] for row in range(3)], atol=1e-3)
    for array in (states, logits):
        assert array.dtype == np.float32
        assert array.flags.c_contiguous


@pytest.mark.parametrize("make", STREAMING)
def test_a_stream_gets_a_files_frames_as_its_chunks_come(make, speech, tmp_path):
    samples, rate = soundfile.read(speech, dtype="float32")
    samples = np.concatenate([np.zeros(rate), samples, np.zeros(rate // 2), *[samples] * 3]).astype(np.float32)
    decoder = Decoder(compile_graph(make(tmp_path), lm="none"))
    stream = decoder.stream()
    for end in range(1000, len(samples) + 1000, 1000):
        assert stream.accept(samples[end - 1000 : end]).seconds > min(end, len(samples)) / rate - 0.5
    result = stream.finish()
    assert len(result.words) > 10
    assert result.words == decoder.decode(samples, rate).words


@pytest.mark.parametrize("make", STREAMING)
def test_a_long_chunk_still_reaches_past_the_end_of_the_audio(make, tmp_path):
    model = load_model(make(tmp_path, shift=112))
    noise = np.random.default_rng(0).normal(0, 0.1, 32000)
    for size in range(100, len(noise), 2400):
        assert len(model.score(noise[:size], 16000)) * model.frame_shift >= size / 16000 + 0.19


@pytest.mark.parametrize("make", LAYOUTS)
def test_no_sound_gives_no_words(make, tmp_path):
    decoder = Decoder(compile_graph(make(tmp_path, blank_bias=0), lm="none"))
    assert [decoder.decode(np.zeros(size), 16000).text for size in (0, 100, 32000)] == ["", "", ""]


@pytest.mark.parametrize("make", [partial(tiny.tdt, normalization=""), tiny.streaming_zipformer])
def test_many_files_give_what_each_does_alone(make, speech, tmp_path):
    samples, rate = soundfile.read(speech)
    paths = [tmp_path / f"{number}.wav" for number in range(9)]
    for number, path in enumerate(paths):
        soundfile.write(path, samples[700 * number :], rate)
    decoder = Decoder(compile_graph(make(tmp_path), lm="none"))
    assert [result.text for result in decoder.decode_many(paths, jobs=2)] == [decoder.decode(one).text for one in paths]


@pytest.mark.parametrize("make", LAYOUTS)
def test_compiling_reads_no_weights(make, tmp_path, monkeypatch):
    monkeypatch.setattr(Session, "load", None)
    assert compile_graph(make(tmp_path), lm="none").data.num_columns == tiny.WIDTH


def add_export(folder, seed, make=tiny.zipformer, **names):
    """Puts a model's files in the folder, each under the name that is given for its role. Gives a plain copy."""
    plain = folder.with_name(f"{folder.name}-{seed}")
    plain.mkdir()
    make(plain, seed)
    shutil.copy(plain / "tokens.txt", folder)
    for role, name in names.items():
        shutil.copy(plain / f"{role}.onnx", folder / name)
    return plain


def named(ending):
    return {role: f"{role}{ending}.onnx" for role in ROLES}


def test_any_file_finds_the_others_of_its_export_and_precision(speech, tmp_path):
    endings = ["-epoch-99-avg-1", "-epoch-99-avg-1.int8", "-epoch-9-avg-1"]
    expected = [written(add_export(tmp_path, seed, **named(endings[seed])), speech) for seed in (0, 1)]
    assert written(tmp_path, speech) == expected[0]
    expected.append(written(add_export(tmp_path, 2, **named(endings[2])), speech))
    for ending, tokens in zip(endings, expected, strict=True):
        for name in named(ending).values():
            assert written(tmp_path / name, speech) == tokens
    assert "several ONNX files" in refusal(load_model, tmp_path)


def test_a_float_decoder_serves_an_int8_encoder(speech, tmp_path):
    names = {"encoder": "encoder-epoch-9-chunk-16.int8.onnx", "decoder": "decoder-epoch-9.onnx"}
    plain = add_export(tmp_path, 0, tiny.streaming_zipformer, **names, joiner="joiner.int8.onnx")
    assert written(tmp_path, speech) == written(plain, speech)


def test_files_that_onnxruntime_has_quantized_give_sherpas_text(speech, tmp_path):
    """The weights of one file are kept beside it."""
    quantized(tiny.tdt(tmp_path, blank_bias=0))
    files = {role: tmp_path / f"{role}.int8.onnx" for role in ROLES}
    onnx.save(onnx.load(files["joiner"]), files["joiner"], save_as_external_data=True, size_threshold=200)
    (expected,) = sherpa_texts([(NEMO[0], files | NEMO[1] | {"tokens": tmp_path / "tokens.txt"}, speech)])
    graph = compile_graph(files["encoder"], lm="none")
    assert Decoder(graph, max_active=1).decode(speech).text.split() == expected.split()
    assert Decoder(graph).decode(speech).text.split() == expected.split()


def test_onnx_asrs_predictor_does_not_run_with_each_frame(tmp_path, monkeypatch):
    path = tiny.onnx_asr(tmp_path) / "decoder_joint-model.onnx"
    onnx.save(onnx.load(path), path, save_as_external_data=True, size_threshold=200)
    joiner = load_model(tmp_path).joiner()
    call = Runtime.call
    inputs = []
    monkeypatch.setattr(Runtime, "call", lambda self, *values: inputs.extend(self.file.inputs) or call(self, *values))
    joiner.join(np.ones(tiny.WIDTH, np.float32), joiner.first_state[None])
    assert "encoder_outputs" in inputs
    assert "targets" not in inputs


def test_vosks_folders_are_read(speech, tmp_path):
    (tmp_path / "am-onnx").mkdir()
    (tmp_path / "lang").mkdir()
    plain = add_export(tmp_path, 0, **{role: f"am-onnx/{role}.onnx" for role in ROLES})
    (tmp_path / "tokens.txt").rename(tmp_path / "lang/tokens.txt")
    assert written(tmp_path, speech) == written(plain, speech)


def test_a_hybrid_folder_gives_its_ctc_branch_unless_a_part_is_named(tmp_path):
    tiny.nemo(tmp_path, pieces=["<unk>", *onnx_samples.PIECES])
    onnx_samples.nemo(tmp_path)
    assert load_model(tmp_path).family == "ctc"
    assert load_model(tmp_path / "encoder.onnx").family == "transducer"


def test_a_hub_name_fetches_one_export(speech, tmp_path, monkeypatch):
    """onnx-asr's repositories also hold a network that computes the features."""
    folder = tmp_path / "hub"
    folder.mkdir()
    expected = Decoder(compile_graph(tiny.onnx_asr(folder), lm="none")).decode(speech).text
    needed = {path.name for path in folder.iterdir()}
    others = ["nemo128.onnx", "encoder-model.int8.onnx", "decoder_joint-model.int8.onnx"]
    fetched = set()

    def download(name, file, revision):
        fetched.add(file)
        return folder / file

    monkeypatch.setattr(huggingface_hub, "list_repo_files", lambda name, revision: [*needed, *others])
    monkeypatch.setattr(huggingface_hub, "hf_hub_download", download)
    run(["compile", "--model", "someone/tiny", "--lm", "none", "-o", tmp_path / "graph"])
    assert Decoder(tmp_path / "graph").decode(speech).text == expected
    assert fetched == needed


def test_nemos_own_export_needs_no_config_and_no_blank_in_its_tokens(speech, tmp_path):
    expected = written(tiny.onnx_asr(tmp_path, num_durations=5), speech)
    (tmp_path / "config.json").unlink()
    (tmp_path / "vocab.txt").unlink()
    onnx_samples.write_table(tmp_path, onnx_samples.PIECES)
    assert written(tmp_path, speech) == expected


@pytest.mark.parametrize(
    ("missing", "what"),
    [
        (["encoder.onnx"], "the encoder that goes with"),
        (["decoder.onnx"], "the decoder that goes with encoder.onnx is missing"),
        (["joiner.onnx"], "the joiner that goes with encoder.onnx is missing"),
        (["decoder.onnx", "joiner.onnx"], "the rest is missing"),
        (["tokens.txt"], "tokens are missing"),
    ],
)
def test_a_missing_file_is_named(missing, what, tmp_path):
    tiny.tdt(tmp_path)
    for name in missing:
        (tmp_path / name).unlink()
    assert what in refused(["compile", "--model", tmp_path, "--lm", "none", "-o", tmp_path / "graph"])


def test_the_parts_of_other_epochs_are_not_mixed(tmp_path):
    add_export(tmp_path, 0, **named("-epoch-99") | {"decoder": "decoder-epoch-9.onnx"})
    assert "'decoder-epoch-9.onnx' is of another export" in refusal(load_model, tmp_path)


@pytest.mark.parametrize(
    ("make", "make_other", "name", "what"),
    [
        (tiny.nemo, tiny.zipformer, "joiner.onnx", "do not fit together"),
        (tiny.nemo, tiny.zipformer, "encoder.onnx", "network failed"),
        (tiny.nemo, tiny.tdt, "joiner.onnx", "it scores 17 tokens"),
        (tiny.nemo, partial(tiny.nemo, pieces=list("abc")), "decoder.onnx", "do not fit together"),
        (tiny.nemo, partial(tiny.nemo, pieces=list("abcdefghij")), "tokens.txt", "its blank is token 11"),
        (tiny.tdt, partial(tiny.nemo, pieces=list("abcdefghi")), "tokens.txt", "it scores 12 tokens"),
        (tiny.zipformer, partial(tiny.nemo, pieces=list("abcdefghijklm")), "tokens.txt", "its blank is token 0"),
    ],
)
def test_a_file_of_another_model_is_refused(make, make_other, name, what, tmp_path):
    (tmp_path / "other").mkdir()
    make(tmp_path)
    shutil.copy(make_other(tmp_path / "other") / name, tmp_path)
    assert what in refusal(load_model, tmp_path)


@pytest.mark.parametrize(
    ("make", "metadata", "what"),
    [
        (tiny.nemo, {"is_giga_am": "1"}, "not built in"),
        (tiny.nemo, {"buffered_streaming": "1"}, "not built in"),
        (tiny.streaming_zipformer, {"feature": "whisper"}, "not built in"),
        (tiny.streaming_zipformer, {"decode_chunk_len": "0"}, "its decode_chunk_len 0"),
        (tiny.streaming_nemo, {"window_size": ""}, "no number for 'window_size'"),
        (tiny.streaming_nemo, {"cache_last_time_dim3": "1e9"}, "the limit is"),
        (partial(tiny.streaming_nemo, prompts=PROMPTS), {"prompt_dictionary": "[]"}, "prompt_dictionary is damaged"),
    ],
)
def test_metadata_that_cannot_be_served_is_refused(make, metadata, what, tmp_path):
    network = onnx.load(make(tmp_path) / "encoder.onnx")
    onnx.helper.set_model_props(network, {one.key: one.value for one in network.metadata_props} | metadata)
    onnx.save(network, tmp_path / "encoder.onnx")
    with pytest.raises(Error, match=what):
        load_model(tmp_path, language="de" if "prompt_dictionary" in metadata else None)


def test_an_unknown_language_and_a_bad_config_are_refused(tmp_path):
    with pytest.raises(Error, match="has 'auto', 'de-de', 'en-us'"):
        load_model(tiny.streaming_nemo(tmp_path, prompts=PROMPTS), language="fr")
    (tmp_path / "other").mkdir()
    write(tiny.onnx_asr(tmp_path / "other") / "config.json", '{"max_tokens_per_step": 0}')
    assert "max_tokens_per_step" in refusal(load_model, tmp_path / "other")
