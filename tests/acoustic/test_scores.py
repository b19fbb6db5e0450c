from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from lvwfst.acoustic.catalog import load_model
from lvwfst.acoustic.model import Scoring
from lvwfst.acoustic.sphinx.senones import SenoneBlocks
from lvwfst.base import _simd
from lvwfst.base.built_in import built_in_path
from lvwfst.base.problems import OptionError
from lvwfst.formats.sphinx import parameters as sphinx_parameters
from lvwfst.formats.sphinx.mdef import read_mdef
from tests.acoustic.features import features_of
from tests.acoustic.pocketsphinx_dumps import dumps, real_model, relative
from tests.formats.checks import warnings_in
from tests.formats.sphinx_samples import KINDS, THREE_STREAMS, Parameters, babble, write_model

EXACT = {"gaussian_beam": np.inf, "senone_beam": np.inf}


@pytest.fixture(scope="module")
def en_us():
    return load_model("en-us")


@pytest.fixture(params=KINDS)
def small(request, tmp_path):
    return tmp_path, write_model(tmp_path, request.param, THREE_STREAMS, [13] * 3, gaussians=19)


def phones_of_senones(definition):
    phones = np.zeros(definition.num_senones, int)
    phones[definition.senones] = definition.contexts[:, 1:2]
    return phones


def plain_scores(folder, parameters, samples, gaussian_beam=np.inf):
    """The textbook formula in float64, a frame at a time."""
    phones = phones_of_senones(parameters.definition)
    books = {1: 0 * phones, len(parameters.definition.phones): phones, len(phones): np.arange(len(phones))}
    features = features_of(folder, [np.float32(samples / 32768)])
    scores = np.zeros((len(features), len(phones)))
    for row, frame in zip(scores, features.astype(float), strict=True):
        for stream, (means, variances) in enumerate(zip(parameters.means, parameters.variances, strict=True)):
            part, frame = np.split(frame, [means.shape[2]])
            logs = -0.5 * ((part - means) ** 2 / variances + np.log(2 * np.pi * variances)).sum(axis=2)
            near = relative(logs)
            densities = (np.exp(near) * (near >= -gaussian_beam))[books[len(means)]]
            row += np.log((densities * parameters.weights[:, stream]).sum(axis=1)) + logs.max(axis=1)[books[len(means)]]
    return scores


@pytest.mark.parametrize("simd", _simd.available())
@pytest.mark.parametrize("gaussian_beam", [np.inf, 0])
def test_small_models_follow_the_formula(small, simd, gaussian_beam):
    folder, parameters = small
    scores = load_model(folder).score(babble(), 16000, gaussian_beam=gaussian_beam, senone_beam=np.inf, simd=simd)
    assert scores.dtype == np.float32
    np.testing.assert_allclose(scores, plain_scores(folder, parameters, babble(), gaussian_beam), atol=1e-3)


@pytest.mark.parametrize("name", ["en-us", "an4_ci_cont", "tidigits/hmm"])
def test_real_models_follow_the_formula(sphinx_data, tmp_path, name):
    folder, samples = real_model(name, sphinx_data, tmp_path)
    means, variances = (sphinx_parameters.read_gaussians(folder / file) for file in ("means", "variances"))
    if (folder / "sendump").exists():
        costs = sphinx_parameters.read_sendump(folder / "sendump", len(means)).transpose(2, 0, 1)
        weights = np.exp(-sphinx_parameters.NATS_PER_SCORE_UNIT * np.ascontiguousarray(costs))
    else:
        weights = sphinx_parameters.read_distributions(folder / "mixture_weights", 1e-7, floor_zeros=True)
    parameters = Parameters(read_mdef(folder / "mdef"), means, [np.maximum(v, 1e-4) for v in variances], weights)
    model, samples = load_model(folder), samples[8000:11000]
    expected = plain_scores(folder, parameters, samples)
    for simd in _simd.available():
        np.testing.assert_allclose(model.score(samples, 16000, **EXACT, simd=simd), expected, rtol=1e-4, atol=2e-3)


@pytest.mark.parametrize(("name", "least"), [("en-us", 0.97), ("an4_ci_cont", 0.9999), ("tidigits/hmm", 0.92)])
def test_real_models_agree_with_pocketsphinx(sphinx_data, tmp_path, name, least):
    """For tied mixtures it sums only the best four Gaussians and clamps low scores, so they agree less."""
    folder, samples = real_model(name, sphinx_data, tmp_path)
    ours, theirs = relative(load_model(folder).score(samples, 16000, **EXACT)), dumps(folder, samples, tmp_path)[1]
    assert ours.shape == theirs.shape
    assert np.corrcoef(ours.ravel(), theirs.ravel())[0, 1] > least
    assert ours[np.arange(len(ours)), theirs.argmax(axis=1)].mean() > -1


@pytest.mark.parametrize("simd", _simd.available())
def test_simd_paths_agree_under_beams(en_us, simd):
    ours, portable = (
        en_us.score(babble(), 16000, gaussian_beam=5, senone_beam=8, simd=path) for path in (simd, "portable")
    )
    # Rounding may put a Gaussian or a phone on the other side of a beam.
    assert np.mean(np.abs(ours - portable) < 2e-3) > 0.999


def test_a_narrower_gaussian_beam_only_loses_mass(en_us):
    narrow, wide, exact = (en_us.score(babble(), 16000, gaussian_beam=b, senone_beam=np.inf) for b in (2, 30, np.inf))
    assert (narrow <= exact + 1e-3).all() and (narrow < exact - 0.1).any()
    np.testing.assert_allclose(wide, exact, atol=1e-3)


@pytest.mark.parametrize("simd", _simd.available())
@pytest.mark.parametrize("beam", [0, 0.3, 1e9])
def test_plain_senones_stand_in_for_unpromising_phones(small, simd, beam):
    folder, parameters = small
    model, definition, samples = load_model(folder), parameters.definition, babble(1.5)
    exact = model.score(samples, 16000, **EXACT, simd=simd)
    plain = definition.senones[: len(definition.phones)]
    promising = relative(exact[:, plain].max(axis=2)) >= -beam
    expected = exact.copy()
    for senones, phone in zip(definition.senones, definition.contexts[:, 1], strict=True):
        expected[:, senones] = np.where(promising[:, [phone]], exact[:, senones], exact[:, plain[phone]])
    assert promising.all() == (beam == 1e9)
    scores = model.score(samples, 16000, gaussian_beam=np.inf, senone_beam=beam, simd=simd)
    np.testing.assert_allclose(scores, expected, atol=1e-4)


@pytest.mark.parametrize("simd", _simd.available())
@pytest.mark.parametrize(("beam", "seconds"), [(0, 1.5), (0.05, 1.51), (0.1, 1.52), (1e9, 0.03)])
def test_unpromising_phones_are_interpolated_between_full_frames(small, simd, beam, seconds):
    model, phones, samples = load_model(small[0]), phones_of_senones(small[1].definition), babble(seconds)
    exact = model.score(samples, 16000, **EXACT, simd=simd)
    bests = relative(np.column_stack([exact[:, phones == phone].max(axis=1) for phone in np.unique(phones)]))
    expected = exact.copy()
    for frame in range(len(exact) - 1):
        before = frame // 3 * 3
        after = min(before + 3, len(exact) - 1)
        line = exact[before] + (exact[after] - exact[before]) * (frame - before) / (after - before)
        expected[frame] = np.where(bests[[before, after]].max(axis=0)[phones] >= -beam, exact[frame], line)
    assert np.array_equal(expected, exact) == (beam == 1e9)
    scores = model.score(samples, 16000, **EXACT, interpolation_beam=beam, simd=simd)
    np.testing.assert_allclose(scores, expected, atol=1e-3)


def test_interpolated_scores_do_not_depend_on_chunks_or_slices(en_us):
    features = np.random.default_rng(0).normal(0, 5, (200, 39)).astype(np.float32)

    def blocks(size):
        reader = SenoneBlocks(en_us._mixtures, Scoring(interpolation_beam=3, senone_beam=6))
        chunks = [features[at : at + size] for at in range(0, 200, size)]
        return [one for chunk in chunks for one in reader.read([chunk], False)] + [*reader.read([], True)]

    whole = np.concatenate([block.compute()[0] for block in blocks(200)])
    assert len(whole) == 200
    for size in (1, 7):
        parts = [part for block in blocks(size) for part in (block[:2], block[2:]) if len(part)]
        assert np.array_equal(np.concatenate([part.compute()[0] for part in parts]), whole)


@pytest.mark.parametrize("kind", KINDS)
def test_byte_order_makes_no_difference(tmp_path, kind):
    write_model(tmp_path / "little", kind, order="<")
    write_model(tmp_path / "big", kind, order=">")
    little, big = load_model(tmp_path / "little"), load_model(tmp_path / "big")
    assert little.fingerprint == big.fingerprint
    assert np.array_equal(little.score(babble(), 16000, **EXACT), big.score(babble(), 16000, **EXACT))


@pytest.mark.parametrize("samples", [[], babble()[:400]], ids=["empty", "short"])
def test_audio_shorter_than_a_frame_has_none(en_us, samples):
    assert en_us.score(samples, 16000, **EXACT).shape == (0, 5126)


@pytest.mark.parametrize(
    "samples",
    [babble()[:410], np.r_[np.zeros(4000), babble(), np.zeros(4000)], np.ones(2000), np.sign(babble() / 1)],
    ids=["one frame", "padded with zeros", "constant", "clipped"],
)
def test_odd_audio_has_finite_scores(en_us, samples):
    scores = en_us.score(samples, 16000, **EXACT)
    assert len(scores) and np.isfinite(scores).all()


@pytest.mark.parametrize(("rate", "count"), [(8000, 1), (16000, 0), (44100, 0)])
def test_telephone_audio_for_a_wide_band_model_gets_a_warning(en_us, caplog, rate, count):
    assert len(en_us.score(babble(rate=rate), rate, **EXACT)) == 49
    assert [f"{rate} Hz" in warning for warning in warnings_in(caplog)] == [True] * count


def test_telephone_audio_suits_a_telephone_model(tmp_path, caplog):
    write_model(tmp_path, settings="-samprate 8000 -upperf 4000")
    assert len(load_model(tmp_path).score(babble(rate=8000), 8000, **EXACT)) == 49
    assert not warnings_in(caplog)


def test_threads_share_a_model(en_us):
    with ThreadPoolExecutor(3) as pool:
        first, *others = pool.map(lambda _: en_us.score(babble(), 16000, gaussian_beam=5, senone_beam=8), range(4))
    assert all(np.array_equal(first, other) for other in others)


def test_the_built_in_model_by_its_folder(en_us):
    assert load_model(built_in_path("model")).fingerprint == en_us.fingerprint


def test_an_unknown_simd_path(en_us):
    with pytest.raises(OptionError, match="portable"):
        en_us.score(babble(), 16000, **EXACT, simd="mmx")
