import numpy as np
import pytest

from lvwfst.acoustic.catalog import load_model
from lvwfst.acoustic.features.normalization import RunningMean, WholeMean
from lvwfst.acoustic.sphinx import front_end
from lvwfst.acoustic.sphinx.feature_settings import FeatureSettings, load_feature_settings
from lvwfst.acoustic.sphinx.front_end import FrontEnd
from tests.acoustic.features import cepstra_of, features_of
from tests.acoustic.pocketsphinx_dumps import dumps, real_model, relative
from tests.formats.checks import refusal, written
from tests.formats.sphinx_samples import babble, s3_file, write_model


@pytest.mark.parametrize("name", ["en-us", "an4_ci_cont", "tidigits/hmm"])
def test_cepstra_of_real_models_equal_pocketsphinx(sphinx_data, tmp_path, name):
    folder, samples = real_model(name, sphinx_data, tmp_path)
    np.testing.assert_allclose(cepstra_of(folder, samples), dumps(folder, samples, tmp_path)[0], rtol=0, atol=2e-3)


@pytest.mark.parametrize(
    "settings",
    [
        "",
        "-transform htk -lifter 21",
        "-transform dct -remove_noise yes",
        "-unit_area no -round_filters no",
        "-doublebw yes -lowerf 300 -upperf 6000",
        "-remove_dc yes -alpha 0",
        "-samprate 8000 -upperf 3500 -nfilt 31",
        "-frate 105 -wlen 0.02 -nfft 1024",
    ],
)
def test_cepstral_settings_equal_pocketsphinx(tmp_path, settings):
    write_model(folder := tmp_path / "model", settings=settings)
    np.testing.assert_allclose(cepstra_of(folder, babble()), dumps(folder, babble(), tmp_path)[0], rtol=0, atol=2e-3)


@pytest.mark.parametrize(
    ("settings", "widths"),
    [
        ("-feat 1s_c_d_dd", [39]),
        ("-feat 1s_c_d_ld_dd", [52]),
        ("-feat 1s_c_d", [26]),
        ("-feat 1s_c", [13]),
        ("-feat s3_1x39", [39]),
        ("-feat 1s_12c_12d_3p_12dd", [39]),
        ("-feat s2_4x", [12, 24, 3, 12]),
        ("-svspec 0-5,20/6-19", [7, 14]),
        ("-ncep 10 -ceplen 10", [30]),
        ("-cmn none", [39]),
        ("-varnorm yes", [39]),
        ("-cmn none -varnorm yes", [39]),
        ("-ldadim 20", [20]),
    ],
)
def test_feature_settings_equal_pocketsphinx(tmp_path, settings, widths):
    """PocketSphinx dumps no features, but the scores of single Gaussians give them away."""
    write_model(folder := tmp_path / "model", settings=settings, widths=widths, gaussians=1)
    if "ldadim" in settings:
        written(folder / "feature_transform", s3_file([1, 39, 39], np.random.default_rng(0).normal(0, 0.2, 39 * 39)))
    ours = load_model(folder).score(babble(), 16000, gaussian_beam=np.inf, senone_beam=np.inf)
    # It rounds each stream to steps of 0.1.
    np.testing.assert_allclose(relative(ours), dumps(folder, babble(), tmp_path)[1], atol=0.22 * len(widths))


@pytest.mark.parametrize("mean", [WholeMean, RunningMean])
@pytest.mark.parametrize("size", [7, 160, 411, 5000])
def test_features_do_not_depend_on_how_audio_is_cut(tmp_path, monkeypatch, size, mean):
    written(tmp_path / "feat.params", "-remove_noise yes -feat s2_4x -varnorm yes")
    samples = np.float32(babble(1.5) / 32768)
    whole = features_of(tmp_path, [samples], mean)
    monkeypatch.setattr(front_end, "_BATCH_SAMPLES", 2000)
    pieces = [samples[:0], *np.split(samples, range(size, len(samples), size))]
    np.testing.assert_allclose(features_of(tmp_path, pieces, mean), whole, atol=1e-4)


def test_settings_are_read(tmp_path):
    path = tmp_path / "feat.params"
    assert load_feature_settings(path) == FeatureSettings()
    written(path, "# trained in May\n-samprate 16000.0 -wlen 2.5E-2 # short\n-remove_dc TRUE\n-agc none\n-dither yes\n")
    assert load_feature_settings(path) == FeatureSettings(wlen=0.025, remove_dc=True)


@pytest.mark.parametrize(
    "setting",
    [
        "-agc max",
        "-feat 1s_3c",
        "-transform fft",
        "-warp_type affine",
        "-warp_params 1.1",
        "-logspec yes",
        "-nfilt many",
        "-nfilt 25.5",
        "-nfft 1000000000",
        "-lowerf nan",
        "-varnorm maybe",
        "-svspec 0-12/",
        "-svspec 12-0",
    ],
)
def test_an_unsupported_setting_is_refused_by_name(tmp_path, setting):
    path = written(tmp_path / "feat.params", f"-cmn batch\n{setting}\n")
    assert f"{setting} is not supported" in refusal(load_feature_settings, path, 2)


@pytest.mark.parametrize(
    ("settings", "name"),
    [
        ("-samprate 8000", "-upperf"),
        ("-lowerf 7000", "-lowerf"),
        ("-nfft 256", "-nfft"),
        ("-wlen 0.005", "-wlen"),
        ("-samprate 16400 -wlen 0.03125 -nfft 512", "-nfft"),
    ],
)
def test_settings_that_contradict_each_other(tmp_path, settings, name):
    assert name in refusal(load_feature_settings, written(tmp_path / "feat.params", settings))


def test_streams_that_the_features_lack(tmp_path):
    written(tmp_path / "feat.params", "-svspec 0-39")
    assert "-svspec" in refusal(FrontEnd, tmp_path)


def test_an_endless_number_is_refused_without_backtracking(tmp_path):
    path = written(tmp_path / "feat.params", f"-nfilt {'1' * 500_000}x")
    assert "-nfilt 111" in refusal(load_feature_settings, path, 1)
