"""Our front end against Kaldi's programs."""

import kaldiio
import numpy as np
import pytest
import soundfile

import lvwfst
from lvwfst.acoustic.kaldi.mfcc import MfccComputer, MfccReader
from lvwfst.acoustic.model import Scoring, computed
from lvwfst.corpus.listing import list_inputs
from lvwfst.formats.kaldi.options import read_options
from recipes.benchmarks.kaldi_tools import run
from tests.formats.checks import refusal, warnings_in, written
from tests.kaldi.recipe import SHORT, WIDE, assert_same_paths, writable_copy

CONFIGS = [
    "--use-energy=false # as in most recipes\n--num-mel-bins=40 --num-ceps=40 --low-freq=20 --high-freq=-400",
    "--snip-edges=false --window-type=hamming --remove-dc-offset=false",
    "--snip-edges=false --frame-length=20 --frame-shift=12.5 --window-type=blackman",
    "--sample-frequency=8000 --raw-energy=false --energy-floor=1e5 --window-type=hanning --cepstral-lifter=0",
    "--htk-compat --use-energy=false --round-to-power-of-two=false --window-type=rectangular",
    "--htk-compat=true --preemphasis_coefficient=0 --window-type=sine",
]


@pytest.mark.parametrize("length", [250, 4000, 4079, 4120])
@pytest.mark.parametrize("config", CONFIGS)
def test_cepstra_are_kaldis_in_chunks_of_any_size(recipe, kaldi_programs, config, length, tmp_path):
    path = written(tmp_path / "mfcc.conf", config.replace(" --", "\n--") + "\n--dither=0\n")
    computer, samples = (
        MfccComputer(read_options(path)),
        soundfile.read(recipe.audio[SHORT], dtype="f4")[0][8000:][:length],
    )
    soundfile.write(tmp_path / "one.wav", samples, computer.sample_rate)
    run("echo 'one one.wav' | compute-mfcc-feats --config=mfcc.conf scp:- ark:mfcc.ark", tmp_path)
    expected = next(kaldiio.load_ark(str(tmp_path / "mfcc.ark")))[1]
    for size in (130, length):
        reader, chunks = MfccReader(computer), np.split(samples, range(size, length, size))
        blocks = [block for at, chunk in enumerate(chunks, 1) for block in reader.read(chunk, at == len(chunks))]
        np.testing.assert_allclose(np.concatenate(blocks) if blocks else np.zeros((0, 0)), expected, atol=0.01)


def test_dither_is_as_strong_as_kaldis_and_the_same_each_time(kaldi_programs, tmp_path):
    samples = np.r_[np.zeros(32000, np.float32), 0.1]
    soundfile.write(tmp_path / "one.wav", samples, 16000)
    run("echo 'one one.wav' | compute-mfcc-feats scp:- ark:mfcc.ark", tmp_path)
    computer = MfccComputer(read_options(written(tmp_path / "mfcc.conf", "")))
    first, second = (np.concatenate(MfccReader(computer).read(np.float32(samples), True)) for _ in range(2))
    assert (first == second).all()
    assert first[:, 0].mean() == pytest.approx(
        next(kaldiio.load_ark(str(tmp_path / "mfcc.ark")))[1][:, 0].mean(), abs=0.05
    )


@pytest.mark.parametrize(
    ("line", "reason"),
    [("--vtln-warp=0.9", "lacks the option"), ("--num-ceps=many", "cannot be"), ("num-ceps 13", "no option")],
)
def test_an_option_that_would_be_misread_is_refused(line, reason, tmp_path):
    path = written(tmp_path / "mfcc.conf", f"--dither=0\n{line}\n")
    assert reason in refusal(lambda path: MfccComputer(read_options(path)), path, 2)


@pytest.fixture
def speakers(recipe, tmp_path):
    """A data folder in which two speakers take turns."""
    (folder := tmp_path / "data").mkdir()
    (folder / "wav.scp").write_text("".join(f"{key} {path}\n" for key, path in recipe.audio.items()))
    (folder / "utt2spk").write_text("".join(f"{key} s{at % 2}\n" for at, key in enumerate(recipe.audio)))
    (folder / "spk2utt").write_text("".join(f"s{at} {' '.join(list(recipe.audio)[at::2])}\n" for at in range(2)))
    return folder


@pytest.mark.parametrize(
    ("table", "cmvn", "deltas"),
    [("wav.scp", "", ""), ("feats.scp", "--norm-vars=true", "--delta-window=3"), ("cmvn.scp", "--norm-means=true", "")],
)
def test_each_speaker_is_normalized_as_kaldi_does(recipe, kaldi_programs, speakers, table, cmvn, deltas, tmp_path):
    model = writable_copy(recipe.model("mono"), tmp_path / "mono")
    written(model / "cmvn_opts", cmvn), written(model / "delta_opts", deltas)
    # Statistics of its own, as a subset of a data folder has
    source = "'ark:subset-feats --n=3 scp:feats.scp ark:- | copy-feats ark:- ark,scp:some.ark,some.scp; cat some.ark |'"
    run(
        f"copy-feats ark:{recipe.reference}/mfcc.ark ark,scp:feats.ark,feats.scp;"
        + (f"copy-feats {source} ark:/dev/null;" if table == "cmvn.scp" else "cp feats.scp some.scp;")
        + "compute-cmvn-stats --spk2utt=ark:spk2utt scp:some.scp ark,scp:cmvn.ark,stats.scp;"
        f"apply-cmvn {cmvn} --utt2spk=ark:utt2spk scp:stats.scp scp:feats.scp ark:- | add-deltas {deltas} ark:- ark:- |"
        f"gmm-compute-likes {model}/final.mdl ark:- ark:scores.ark",
        speakers,
    )
    if table != "wav.scp":
        (speakers / "wav.scp").unlink()
    if table == "cmvn.scp":
        (speakers / "stats.scp").rename(speakers / "cmvn.scp")
    loaded, expected = (
        lvwfst.load_model(model, feature_config=recipe.config),
        dict(kaldiio.load_ark(str(speakers / "scores.ark"))),
    )
    inputs = list_inputs([speakers])
    assert len(inputs) == len(expected) == 6
    for one in inputs:
        blocks = loaded.speech_blocks(one.open(), one.id, Scoring(), one.speaker)
        np.testing.assert_allclose(
            np.concatenate([computed(block)[0] for block in blocks]), expected[one.id], rtol=1e-3
        )


def test_a_faulty_utt2spk_stops_only_a_model_that_needs_it(recipe, compiled, speakers):
    written(speakers / "utt2spk", "one two three\n")
    with pytest.raises(lvwfst.Error, match="utt2spk:1"):
        list(lvwfst.Decoder(compiled("mono")).decode_many(speakers))
    assert len(list(lvwfst.Decoder(lvwfst.compile_graph("en-us", grammar=["yes"])).decode_many(speakers))) == 6


def test_an_utterance_without_a_speaker_is_normalized_alone_with_a_warning(recipe, compiled, speakers, caplog):
    written(speakers / "utt2spk", "")
    results = list(lvwfst.Decoder(compiled("mono"), **WIDE).decode_many(speakers))
    assert_same_paths(results, recipe.best_paths("mono"))
    assert sum("utt2spk: it lacks" in message for message in warnings_in(caplog)) == 6
