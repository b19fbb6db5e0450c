"""What an encoder reads of a recording."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np


class Features(ABC):
    sample_rate = 16000
    hop = 160  # The samples from one frame to the next

    @abstractmethod
    def __call__(self, samples: np.ndarray) -> Any:
        """Those of one utterance, in the form that its encoder takes."""


@dataclass
class Waveform(Features):
    """The samples themselves, float32 [samples]."""

    normalizes: bool
    sample_rate: int
    hop = 1

    def __call__(self, samples: np.ndarray) -> np.ndarray:
        return (samples - samples.mean()) / np.sqrt(samples.var() + 1e-7) if self.normalizes else samples


@dataclass
class Filterbank(Features):
    """Kaldi's log mel features, float32 [frames, bins], of 25 ms every 10 ms. The defaults are sherpa-onnx's."""

    bins: int
    sample_scale: float = 1  # Some models were trained on 16-bit integers.
    window: str = "povey"
    low_frequency: float = 20
    high_frequency: float = -400  # At or below 0, it counts from half the sample rate.
    snips_edges: bool = False
    removes_offset: bool = True
    is_librosa: bool = False  # Slaney's mel scale, and filters of equal area
    normalizes: bool = False  # Whether each bin gets a mean of 0 and a variance of 1

    def __call__(self, samples: np.ndarray) -> np.ndarray:
        import kaldi_native_fbank as knf

        options = knf.FbankOptions()
        options.frame_opts.samp_freq = self.sample_rate
        options.frame_opts.dither = 0
        options.frame_opts.window_type = self.window
        options.frame_opts.snip_edges = self.snips_edges
        options.frame_opts.remove_dc_offset = self.removes_offset
        options.mel_opts.num_bins = self.bins
        options.mel_opts.is_librosa = self.is_librosa
        options.mel_opts.low_freq = self.low_frequency
        options.mel_opts.high_freq = self.high_frequency
        bank = knf.OnlineFbank(options)
        bank.accept_waveform(self.sample_rate, (samples * self.sample_scale).tolist())
        bank.input_finished()
        frames = np.array(list(map(bank.get_frame, range(bank.num_frames_ready))), np.float32)
        return (frames - frames.mean(axis=0)) / (frames.std(axis=0) + 1e-5) if self.normalizes else frames
