"""Decodes one utterance of `test` as the program ffmpeg saves it in each container and codec of docs/audio.md."""

import json
import subprocess
import sys
from pathlib import Path

from common import Bench, benchmark, print_table

from lvwfst.evaluate.wer import count_errors
from lvwfst.formats.audio import open_audio
from lvwfst.formats.audio_pipe import read_pipe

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


def piped_seconds(writer: list[str]) -> float:
    with subprocess.Popen(writer, stdout=subprocess.PIPE) as process:
        assert process.stdout
        audio = read_pipe(process.stdout, "stdin", 16000)
        return sum(map(len, audio.blocks)) / audio.sample_rate


def file_seconds(path: str) -> float:
    audio = open_audio(path)
    return sum(map(len, audio.blocks)) / audio.sample_rate


def transcript(graph: Path, given: str, writer: list[str] | None = None) -> str:
    """By the command, with the output of `writer` on its stdin."""
    with subprocess.Popen(writer or ["true"], stdout=subprocess.PIPE) as process:
        line = [sys.executable, "-m", "lvwfst", "-q", "decode", str(graph), given, "--format", "json"]
        return str(json.loads(subprocess.check_output(line, stdin=process.stdout))["text"])


def formats(bench: Bench) -> None:
    speech, graph, saved = bench.data("test").inputs[0].source, bench.graph(), str(bench.work / "saved")
    seconds, by_name, by_pipe = file_seconds(speech), transcript(graph, speech), transcript(graph, "-", ["cat", speech])
    print(f"{seconds:.2f} s and {len(by_name.split())} words: {by_name}")
    rows = []
    for name, flags in FORMATS.items():
        subprocess.run(ffmpeg(speech, flags, saved), check=True)
        found = [(file_seconds(saved), by_name, transcript(graph, saved))]
        for writer in (["cat", saved], ffmpeg(speech, flags, "-")):
            found.append((piped_seconds(writer), by_pipe, transcript(graph, "-", writer)))
        cells = (f"{own - seconds:+.3f} s, {count_errors(a.split(), b.split()).errors} words" for own, a, b in found)
        rows.append([name, *cells])
    print_table(["What differs from the original", "By name", "From cat", "From ffmpeg"], rows)


if __name__ == "__main__":
    benchmark({"formats": formats}, __doc__)()
