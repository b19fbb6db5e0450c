"""Samples of what is decoded: scores, audio and Kaldi's data folders."""

import gzip
import io
import struct
from functools import partial
from types import SimpleNamespace

import kaldiio
import numpy as np

from lvwfst.audio import Audio, open_audio
from lvwfst.audio.chunks import ChunkReader
from lvwfst.cli.stdin import read_pipe
from lvwfst.corpus.listing import list_inputs
from lvwfst.corpus.score_files import _open_npz, ark_entries
from tests.audio.samples import by_libsndfile, encoded, sweep, with_tracks
from tests.formats.checks import written
from tests.fuzz.samples import Sample, may_refuse, sample, without_folders

SCORES = np.log(np.random.default_rng(0).dirichlet(np.ones(3), 9)).astype(np.float32)
TONE = sweep(0.004)
STEREO = np.column_stack([TONE, -TONE / 2])


def _read(speech):
    for block in speech.blocks if isinstance(speech, Audio) else ():
        assert block.dtype == np.float32 and block.ndim == 1 and np.isfinite(block).all()


def _open_all(path):
    # It knows a file by the time of its last change, which is too coarse for this pace.
    _open_npz.cache_clear()
    for utterance in list_inputs([path]):
        _read(utterance.open())


def score_files(folder):
    def saved(save, *arrays, **named):
        save(file := io.BytesIO(), *arrays, **named)
        return file.getvalue()

    def use_archive(path):
        with open(path, "rb") as stream:
            list(ark_entries(str(path), stream))
        _open_all(path)

    yield sample(folder / "a.npy", saved(np.save, SCORES), _open_all)
    yield sample(folder / "a.npz", saved(np.savez, u1=SCORES, u2=SCORES[:1]), _open_all)
    yield sample(folder / "packed.npz", saved(np.savez_compressed, u1=SCORES), _open_all)
    for number, options in enumerate([{}, {"text": True}, *({"compression_method": way} for way in (2, 3, 5))]):
        kaldiio.save_ark(str(path := folder / f"{number}.ark"), {"u1": SCORES, "u2": np.float64(SCORES[:2])}, **options)
        yield Sample(path, lambda path=path: use_archive(path))
    yield sample(folder / "a.ark.gz", gzip.compress(path.read_bytes(), mtime=0), _open_all)


def _use_recording(path):
    data = path.read_bytes()
    with may_refuse():
        _read(read_pipe(SimpleNamespace(read=io.BytesIO(data).read), "stdin", 8000))
    with may_refuse():
        chunks = ChunkReader("stream", None)
        for chunk in (data[:31], data[31:151], data[151:]):
            _read(chunks.read(chunk, 8000))
        chunks.finish()
    _read(open_audio(data))


def waves(folder):
    """The formats whose headers lvwfst reads itself"""
    kinds = [("WAV", "PCM_U8"), ("WAVEX", "PCM_24"), ("RF64", "FLOAT"), ("W64", "ULAW"), ("AIFF", "DOUBLE")]
    plain = by_libsndfile(TONE, "WAV")
    recordings = [
        # Without the time of day, which libsndfile writes into a PEAK chunk
        *(_without_peak_time(by_libsndfile(STEREO, *kind)) for kind in kinds),
        by_libsndfile(TONE, "WAV", endian="BIG"),
        by_libsndfile(TONE, "AIFF"),
        by_libsndfile(TONE, "WAV", "IMA_ADPCM", 8000),
        encoded(TONE, "wav", "pcm_s16le", piped=True) * 2,
        b"ID3\3\0\0\0\0\0\2ab" + plain + b"LIST" + struct.pack("<I", 3) + b"abc\0" + plain,
    ]
    for number, content in enumerate(recordings):
        yield sample(folder / str(number), content, _use_recording)


def _without_peak_time(data):
    before, name, after = data.partition(b"PEAK")
    return before + name + after[:8] + bytes(len(after[8:12])) + after[12:]


def containers(folder):
    """FFmpeg parses these. lvwfst finds where they part, and what they lack."""
    tone, exact = sweep(0.1, 8000), {"rate": 8000, "fflags": "+bitexact"}
    recordings = [
        encoded(tone, "ogg", "libopus", **exact) * 2,
        encoded(tone, "webm", "libopus", piped=True, **exact),
        encoded(tone, "mp3", "libmp3lame", **exact),
        encoded(tone, "mp4", "aac", **exact) * 2,
        encoded(np.tile(tone, 3), "adts", "aac", **exact),
        encoded(tone, "mpegts", "aac", **exact),
        with_tracks([0 * tone, tone], codec="flac", fflags="+bitexact"),
        by_libsndfile(STEREO, "FLAC"),
        by_libsndfile(TONE, "NIST"),
        by_libsndfile(TONE, "AU"),
    ]
    for number, content in enumerate(recordings):
        yield sample(folder / str(number), content, _use_recording)


def data_folders(folder):
    """The tables name files in the working folder."""
    recording = by_libsndfile(np.tile(STEREO, (4, 1)), "WAV")
    written(folder / "a.wav", recording)
    marked = b"r3 AUDIO\2" + struct.pack("<H", len(recording)) + recording
    yield sample(folder / "wav.ark", b"r2 " + recording + marked, _open_all)
    kaldiio.save_ark(str(folder / "feats.ark"), {"u1": SCORES})
    shared = {
        "segments": "u1 r1 0 0.01 1\nu2 r1 0.005 -1\nu3 r2 0.001 0.002 A\n",
        "reco2file_and_channel": "r1 call A\nr2 call B\n",
        "utt2spk": "u1 s1\nu2 s1\n",
    }
    tables = {
        "audio": shared | {"wav.scp": "r1 a.wav\nr2 wav.ark:3\n"},
        "features": shared | {"feats.scp": "u1 feats.ark:3[0:4,1:2]\nu2 feats.ark:3\n", "cmvn.scp": "s1 feats.ark:3\n"},
    }
    for kind, files in tables.items():
        for name, text in files.items():
            yield sample(folder / kind / name, text, lambda path: _open_all(path.parent), without_folders)
    yield Sample(folder / "a.wav", partial(_open_all, folder / "audio"))
    yield sample(folder / "loose" / "talk", recording, lambda path: _open_all(path.parent))
