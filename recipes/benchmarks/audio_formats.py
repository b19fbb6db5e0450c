"""Decodes one utterance of `test` as the program ffmpeg saves it in each container and codec of docs/audio.md."""

import subprocess

import numpy as np
from common import SAMPLE_RATE, Bench, benchmark, print_table
from poor_audio import WAV2VEC2

import lvwfst
from lvwfst.audio import Audio, open_audio
from lvwfst.cli.stdin import read_pipe
from lvwfst.evaluate.wer import count_errors

VIDEO = "-f lavfi -i testsrc=size=176x144:rate=25 -shortest"
# By container and codec: FFmpeg's name for the container, and its flags
FORMATS = {
    **{
        f"WAV, {codec}": f"wav -c:a {codec}" for codec in ("pcm_u8", "pcm_s16le", "pcm_s24le", "pcm_s32le", "pcm_f32le")
    },
    **{f"WAV, {codec}": f"wav -c:a {codec}" for codec in ("pcm_mulaw", "pcm_alaw", "adpcm_ms", "adpcm_ima_wav")},
    "RF64": "wav -rf64 always",
    "Wave64": "w64",
    "AIFF": "aiff",
    "AU": "au",
    "CAF": "caf",
    "FLAC": "flac",
    "WavPack": "wv",
    "MP3": "mp3",
    "MP3, variable rate, bare": "mp3 -q:a 4 -write_xing 0 -id3v2_version 0",
    "AAC": "adts",
    "AC-3": "ac3 -ar 48000",
    "WMA": "asf -c:a wmav2",
    **{f"Ogg, {codec}": f"ogg -c:a {codec}" for codec in ("libvorbis", "libopus", "flac", "libspeex")},
    **{f"M4A, {codec}": f"ipod -c:a {codec}" for codec in ("aac", "alac")},
    **{f"WebM, {codec}": f"webm -c:a {codec}" for codec in ("libopus", "libvorbis")},
    **{f"{name} video": f"{name} {VIDEO} -c:a aac" for name in ("mp4", "mov", "3gp", "matroska", "mpegts", "flv")},
    "webm video": f"webm {VIDEO} -deadline realtime",
    "avi video": f"avi {VIDEO}",
}
# These go back to write an index, unless they are told to write fragments.
NEED_FRAGMENTS = ("ipod", "mp4", "mov", "3gp")


def ffmpeg(speech: str, flags: str, target: str) -> list[str]:
    format, *rest = flags.split()
    fragments = ["-movflags", "frag_keyframe+empty_moov"] if target == "-" and format in NEED_FRAGMENTS else []
    return ["ffmpeg", "-nostdin", "-v", "error", "-y", "-i", speech, *rest, *fragments, "-f", format, target]


class Transcriber:
    """Reads a recording as the command does. The words are wav2vec2's, as any codec changes some of en-us's."""

    def __init__(self, bench: Bench) -> None:
        self._decoder = lvwfst.Decoder(bench.ctc_graph(closed=False), model=WAV2VEC2)
        self._words: dict[bytes, list[str]] = {}  # By their samples

    def _heard(self, audio: Audio) -> tuple[float, list[str]]:
        samples = np.concatenate(list(audio.blocks))
        if (key := samples.tobytes()) not in self._words:
            self._words[key] = self._decoder.decode(samples, audio.sample_rate).text.split()
        return len(samples) / audio.sample_rate, self._words[key]

    def by_name(self, path: str) -> tuple[float, list[str]]:
        return self._heard(open_audio(path))

    def by_pipe(self, writer: list[str]) -> tuple[float, list[str]]:
        with subprocess.Popen(writer, stdout=subprocess.PIPE) as process:
            assert process.stdout
            return self._heard(read_pipe(process.stdout, "stdin", SAMPLE_RATE))


def formats(bench: Bench) -> None:
    reader, speech, saved = Transcriber(bench), bench.data("test").inputs[0].source, str(bench.work / "saved")
    seconds, words = reader.by_name(speech)
    print(f"{seconds:.2f} s and {len(words)} words: {' '.join(words)}")
    rows = []
    for name, flags in FORMATS.items():
        subprocess.run(ffmpeg(speech, flags, saved), check=True)
        found = [reader.by_name(saved), reader.by_pipe(["cat", saved]), reader.by_pipe(ffmpeg(speech, flags, "-"))]
        rows.append(
            [name, *(f"{own - seconds:+.3f} s, {count_errors(words, heard).errors} words" for own, heard in found)]
        )
    print_table(["What differs from the original", "By name", "From cat", "From ffmpeg"], rows)


if __name__ == "__main__":
    benchmark({"formats": formats}, __doc__)()
