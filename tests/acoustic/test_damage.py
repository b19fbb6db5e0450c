"""A damaged Sphinx model gives an Error, or a model that works."""

import random

import numpy as np
import pytest

from lvwfst.acoustic.catalog import load_model
from lvwfst.base.problems import Error
from tests.formats.checks import check_message, written
from tests.formats.damage import outcomes
from tests.formats.sphinx_samples import THREE_STREAMS, babble, gaussians_file, s3_file, write_model

# NumPy's warnings would reach the user as stray lines.
pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
SETTINGS = THREE_STREAMS + "-nfilt 25\n-lowerf 130\n-upperf 6800\n-wlen 0.025\n-frate 100\n-remove_noise yes\n"
SAMPLES = babble(0.1)
FILES = [
    *(("continuous", name) for name in ("mdef", "means", "variances", "mixture_weights", "transition_matrices")),
    *(("tied", name) for name in ("mdef", "sendump", "feat.params", "noisedict", "feature_transform")),
    *(("semi-continuous", name) for name in ("mdef", "sendump", "means")),
]


def write_sound_model(folder, kind):
    write_model(folder, kind, SETTINGS, [13] * 3)
    written(folder / "feature_transform", s3_file([1, 39, 39], np.eye(39)))


def use_model(folder):
    model = load_model(folder)
    for senone_beam in (np.inf, 0.5):
        scores = model.score(SAMPLES, 16000, gaussian_beam=5, senone_beam=senone_beam)
        assert scores.shape[1] == model.num_columns and np.isfinite(scores).all()
    units = model.units()
    hmms = units.hmms
    assert 1 <= units.labels.min() <= units.labels.max() <= len(hmms)
    assert 0 <= hmms.columns.min() <= hmms.columns.max() < model.num_columns
    assert 0 <= hmms.topologies.min() <= hmms.topologies.max() < len(hmms.transitions)
    assert (hmms.transitions >= 0).all()


@pytest.mark.parametrize(("kind", "name"), FILES)
def test_random_damage(tmp_path, kind, name):
    write_sound_model(tmp_path, kind)
    assert outcomes(tmp_path / name, lambda: use_model(tmp_path), random.Random(name), 80) == {"valid", "refused"}


@pytest.mark.parametrize(
    ("name", "content", "complaint"),
    [
        ("means", None, "cannot read"),
        ("mixture_weights", None, "cannot read"),
        ("transition_matrices", None, "cannot read"),
        ("variances", gaussians_file([np.ones((1, 3, 39))]), "do not fit together"),
        ("means", gaussians_file([np.ones((1, 1, 2))] * 5), "streams"),
        ("mixture_weights", s3_file([1, 1, 1], [-1]), "negative"),
        ("feat.params", "-feat 1s_c_d_dd", "dimensions"),
        ("feature_transform", s3_file([1, 39, 39], np.eye(39) * 1e30), "too large"),
        ("feature_transform", s3_file([1, 2, 2], np.eye(2)), "does not fit"),
        ("transition_matrices", s3_file([1, 1, 2], [1, 1]), "do not fit"),
        ("noisedict", "[COUGH] +COUGH+", "+COUGH+"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_parts_that_do_not_belong(tmp_path, name, content, complaint):
    write_sound_model(tmp_path, "continuous")
    (tmp_path / name).unlink()
    if content:
        written(tmp_path / name, content)
    with pytest.raises(Error) as caught:
        use_model(tmp_path)
    check_message(str(caught.value), tmp_path)
    assert complaint in str(caught.value)
