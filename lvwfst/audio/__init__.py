"""Recordings from files, pipes, bytes and arrays, read in blocks as one channel of floats."""

from lvwfst.audio.reading import open_audio
from lvwfst.audio.samples import BLOCK_SAMPLES, SAMPLE_RATES, Audio, audio_from_samples

__all__ = ["BLOCK_SAMPLES", "SAMPLE_RATES", "Audio", "audio_from_samples", "open_audio"]
