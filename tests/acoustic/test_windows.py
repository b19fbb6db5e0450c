"""Long audio is cut into windows for a network."""

import numpy as np
import pytest

from lvwfst.acoustic.neural.windows import RECORDING, WindowCutter
from tests.acoustic.running import RATE, noise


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
