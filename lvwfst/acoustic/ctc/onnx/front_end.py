"""What a family of ONNX models knows: how to recognize its files, and how to get scores from samples."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from lvwfst.acoustic.ctc.files import ModelFiles
from lvwfst.acoustic.ctc.onnx.network import Network, needs_extra
from lvwfst.base.problems import Error

MAX_MEL_BINS = 512


@dataclass(frozen=True)
class Filterbank:
    """Kaldi's log mel features, of 25 ms every 10 ms. The defaults are those of sherpa-onnx."""

    bins: int
    sample_scale: float = 1  # Some models were trained on 16-bit integers.
    window: str = "povey"
    low_frequency: float = 20
    high_frequency: float = -400  # At or below 0, it counts from half the sample rate.
    snips_edges: bool = False
    removes_offset: bool = True
    is_librosa: bool = False  # Slaney's mel scale, and filters of equal area

    def __call__(self, name: str, samples: np.ndarray, sample_rate: int) -> np.ndarray:
        """float32 [frames, bins]"""
        try:
            import kaldi_native_fbank as knf
        except ImportError:
            raise needs_extra(name) from None
        if not 3 <= self.bins <= MAX_MEL_BINS:
            raise Error(f"{name}: it reads {self.bins:,} mel bins, outside 3 to {MAX_MEL_BINS}. Give a speech model.")
        options = knf.FbankOptions()
        frames, mel = options.frame_opts, options.mel_opts
        frames.samp_freq, frames.dither, frames.window_type = sample_rate, 0, self.window
        frames.snip_edges, frames.remove_dc_offset = self.snips_edges, self.removes_offset
        mel.num_bins, mel.is_librosa = self.bins, self.is_librosa
        mel.low_freq, mel.high_freq = self.low_frequency, self.high_frequency
        bank = knf.OnlineFbank(options)
        bank.accept_waveform(sample_rate, (samples * self.sample_scale).tolist())
        bank.input_finished()
        return np.array(list(map(bank.get_frame, range(bank.num_frames_ready))), np.float32)


class OnnxFamily(ABC):
    name: ClassVar[str]
    has_languages: ClassVar[bool] = False  # Whether the network is told the language
    unlisted_tokens: ClassVar[int] = 0  # How many special ones its file of tokens may lack at the end
    sample_rate = 16000
    hop = 160  # The samples from one frame of its input to the next

    def __init__(self, network: Network, files: ModelFiles) -> None:
        self.network = network

    @classmethod
    @abstractmethod
    def recognizes(cls, network: Network, tokens: list[str]) -> bool: ...

    @abstractmethod
    def logits(self, samples: np.ndarray) -> np.ndarray:
        """[frames, columns], of logits or log probabilities."""

    def blank(self, columns: int) -> int | None:
        """Its column, or None if only its name tells."""
        return 0
