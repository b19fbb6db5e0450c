"""Recordings as FFmpeg writes them, to a file or to a pipe, and a way to read them back by both."""

import io
from types import SimpleNamespace

import av
import numpy as np
import soundfile

from lvwfst.audio import open_audio
from lvwfst.audio.source import Source

RATE = 16000


def sweep(seconds=4, rate=RATE):
    """A rising tone, so that every part differs from every other."""
    times = np.arange(round(seconds * rate)) / rate
    return np.float32(0.4 * np.sin(2 * np.pi * (200 * times + 100 * times**2)))


def encoded(samples, format, codec, rate=RATE, piped=False, video_seconds=0, tracks=1, start=0, **options):
    """`samples` is [samples] or [samples, 2]. To a pipe, FFmpeg cannot go back to write sizes."""
    samples, file = np.reshape(samples, (len(samples), -1)), io.BytesIO()
    layout = ("mono", "stereo")[samples.shape[1] - 1]
    with av.open(SimpleNamespace(write=file.write) if piped else file, "w", format, options=options) as container:
        streams = [container.add_stream(codec, rate, layout=layout) for _ in range(tracks)]
        for stream in streams:
            stream.bit_rate = {"gsm": 13000}.get(codec, 64000)
        if video_seconds:
            video = container.add_stream("mpeg4", 5, width=16, height=16)
            for number in range(5 * video_seconds):
                picture = av.VideoFrame.from_ndarray(np.full((16, 16, 3), number, np.uint8), "rgb24")
                container.mux(video.encode(picture))
            container.mux(video.encode())
        for stream in streams:
            for first in range(0, len(samples), 1024):
                part = np.ascontiguousarray(samples[first : first + 1024]).reshape(1, -1)
                frame = av.AudioFrame.from_ndarray(part, "flt", layout)
                frame.sample_rate, frame.pts = rate, first + start * rate
                container.mux(stream.encode(frame))
            container.mux(stream.encode())
    return file.getvalue()


def with_tracks(tracks, format="matroska", codec="pcm_f32le", main=0, **options):
    """A container with these mono tracks, of one length."""
    file = io.BytesIO()
    with av.open(file, "w", format, options=options) as container:
        streams = [container.add_stream(codec, RATE, layout="mono") for _ in tracks]
        streams[main].disposition = av.stream.Disposition.default.value
        for first in range(0, len(tracks[0]), 1024):
            for stream, samples in zip(streams, tracks, strict=True):
                frame = av.AudioFrame.from_ndarray(np.float32([samples[first : first + 1024]]), "flt", "mono")
                frame.sample_rate, frame.pts = RATE, first
                container.mux(stream.encode(frame))
        for stream in streams:
            container.mux(stream.encode())
    return file.getvalue()


def by_libsndfile(samples, format, subtype=None, rate=RATE, **options):
    soundfile.write(file := io.BytesIO(), samples, rate, subtype, format=format, **options)
    return file.getvalue()


def as_pipe(data):
    return Source(SimpleNamespace(read=io.BytesIO(data).read), live=True)


def heard(recording, **options):
    """Its samples, its rate, and the warnings."""
    warnings = []
    audio = open_audio(recording, "talk", warn=warnings.append, **options)
    samples = np.concatenate([np.empty(0, np.float32), *audio.blocks])
    return SimpleNamespace(
        samples=samples, rate=audio.sample_rate, seconds=len(samples) / audio.sample_rate, warnings=warnings
    )


def both_ways(data):
    """As a file, and through a pipe that also takes raw samples."""
    return heard(data), heard(as_pipe(data), raw_rate=11111)


def pitch_at(found, second):
    """In Hz. That of `sweep` is 200 × (1 + second)."""
    part = found.samples[round((second - 0.1) * found.rate) :][: found.rate // 5]
    return np.abs(np.fft.rfft(part * np.hanning(len(part)), found.rate)).argmax()
