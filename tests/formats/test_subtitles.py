"""Subtitles, against pysubs2 and FFmpeg."""

import random

import av
import pysubs2
import pytest

from lvwfst import Error, Word
from lvwfst.corpus import documents
from lvwfst.corpus.documents import read_document
from lvwfst.formats.transcripts.subtitles import reading
from lvwfst.text.subtitles import subtitles

SRT = "1\n00:00:01,000 --> 00:00:02,500\nThe cat\nate 2\n\n2\n00:00:03,000 --> 00:00:04,000\n42\n\n"
LINES = ["The cat", "ate 2", "42"]
VTT = """WEBVTT - A title
Kind: captions

STYLE
::cue { color: red }

NOTE Not spoken

first
00:01.000 --> 00:02.500 line:0 align:start
<v Anna Lee>The <c.yellow>cat</c></v>
<ruby>ate<rt>eight</rt></ruby>&nbsp;2

NOTE
Nor is this

2
00:00:03.000 --> 00:00:04.000
&lrm;&#52;2
"""
YOUTUBE = """WEBVTT

00:00:00.100 --> 00:00:02.000 align:start position:0%
\x20
the<00:00:00.500><c> cat</c>

00:00:02.000 --> 00:00:02.010 align:start position:0%
the cat
\x20

00:00:02.010 --> 00:00:03.000 align:start position:0%
the cat
ate

00:00:03.000 --> 00:00:03.010 align:start position:0%
ate
\x20

00:00:03.010 --> 00:00:04.000 align:start position:0%
ate
ate
"""


@pytest.fixture
def read(tmp_path):
    def read(text, name="talk.txt", encoding="utf-8"):
        (tmp_path / name).write_bytes(text.encode(encoding))
        return read_document(tmp_path / name, tiers=())

    return read


def times(found):
    return [(cue.start.seconds, cue.end.seconds) for cue in found.cues]


def shown_by_ffmpeg(text, path):
    path.write_text(text)
    with av.open(str(path)) as file:
        events = [event for packet in file.demux() if packet.size for event in packet.decode()]
        return [event.ass.decode().split(",", 8)[8].replace("\u2060", "") for event in events]


@pytest.mark.parametrize("format", ["srt", "vtt"])
@pytest.mark.parametrize("seed", range(5))
def test_what_pysubs2_writes(read, seed, format):
    rng, file = random.Random(seed), pysubs2.SSAFile()
    for start in sorted(rng.sample(range(40_000_000), 30)):
        words = rng.choices(["cat ", "7 ", "é ", "{\\i1}ate{\\i0} ", "a\\Nb ", "2<3 ", "AT&T "], k=rng.randint(1, 6))
        file.append(pysubs2.SSAEvent(start, start + rng.randint(100, 5000), text="".join(words)))
    found = read(text := file.to_string(format))
    assert times(found) == pytest.approx([pytest.approx((one.start / 1000, one.end / 1000)) for one in file])
    assert ["\n".join(cue.lines) for cue in found.cues] == [one.plaintext.strip() for one in file]
    assert found.written(format) == text


@pytest.mark.parametrize(
    "text",
    [
        SRT,
        VTT,
        SRT.replace("\n", "\r\n"),
        SRT.replace("\n", "\r\r\n"),
        SRT.replace("\n\n", "\n"),
        SRT.replace("\n", " \n"),
        SRT.replace(",", ".").replace(" --> ", "-->"),
        SRT.replace("1\n0", "0").replace("\n\n2\n", "\n\n"),
        SRT.replace("02,500", "02,5  X1:0 X2:9 Y1:0 Y2:9"),
        SRT.replace("The cat", '{\\an8}<font color="#ff0">The</font>\\h<I>cat</I>').replace("\nate", "<br>ate"),
        "\n\n".join(reversed(SRT.strip().split("\n\n"))),
        SRT.replace("cat", "\x1b[32mcat\x1b[0m"),
        "A title\n\n" + SRT,
    ],
)
def test_the_ways_in_which_they_are_saved(read, text):
    found = read(text, encoding="utf-16")
    assert found.lines == LINES
    assert times(found) == [(1, 2.5), (3, 4)]


def test_a_time_in_a_cue_is_text(read):
    assert read(SRT.replace("ate 2", "1:23:45.6\n10:30 -> 11:00")).lines == [
        "The cat",
        "1:23:45.6",
        "10:30 -> 11:00",
        "42",
    ]


def test_lines_that_roll_up_are_said_once(read):
    assert read(YOUTUBE).lines == ["the cat", "ate", "ate"]
    assert read(YOUTUBE.replace("\n \n", "\n\n")).lines == ["the cat", "ate", "ate"]
    assert read(read(YOUTUBE).written("srt")).lines == ["the cat", "ate", "ate"]


def cues_of(*texts):
    return "".join(f"00:00:0{at},000 --> 00:00:0{at + 1},000\n{text}\n\n" for at, text in enumerate(texts))


def test_a_highlighted_line_is_said_once_and_a_repeated_one_each_time(read):
    assert read(cues_of("<u>the</u> cat", "the <u>cat</u>", "<u>ate</u>")).lines == ["the cat", "ate"]
    assert read(cues_of("No.", "No.", "No.")).lines == ["No."] * 3


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (SRT.replace("00:00:03,000 -->", "00:00:03,000 ->"), ":7: a cue's times are damaged"),
        (SRT.replace("00:00:01,000 -->", "00: 00: 01,000 ->"), ":2: a cue's times are damaged"),
        (SRT[: SRT.index("04,")], ":7: a cue's times are damaged or cut off"),
        (SRT[: SRT.index("00:00:03")], ":6: a cue has a number and no times"),
        (SRT.replace("00:00:03,000 --> 00:00:04,000\n", ""), ":6: a cue has a number and no times"),
        ("The cat ate", "no line has a cue's times"),
        ("", "no line has a cue's times"),
        ("[Script Info]\nTitle: A", "SubStation"),
        ("0:00:01.000,0:00:02.000\nThe cat", "SubViewer"),
        ('<?xml version="1.0"?>\n<tt/>', "XML"),
    ],
)
def test_damage_and_other_formats_are_named(read, text, message):
    with pytest.raises(Error, match=message):
        read(text, "talk.srt")


@pytest.mark.parametrize(("module", "limit"), [(reading, "MOST_CUES"), (documents, "MOST_CHARACTERS")])
def test_the_limits(read, monkeypatch, module, limit):
    monkeypatch.setattr(module, limit, 1)
    with pytest.raises(Error, match="over 1 c"):
        read(SRT)


@pytest.mark.parametrize("format", ["srt", "vtt"])
def test_words_stay_text(read, tmp_path, format):
    texts = ["say", "<unk>", "<s>", "</i>", "&amp;", "-->", "R&D"]
    written = subtitles([Word(text, at / 10, at / 10 + 0.1) for at, text in enumerate(texts)], format)
    assert shown_by_ffmpeg(written, tmp_path / f"out.{format}") == [" ".join(texts)]
    assert read(written).lines == [" ".join(texts)]


def test_words_are_no_overrides_in_srt():
    (event,) = pysubs2.SSAFile.from_string(subtitles([Word("a\\Nb", 0, 1), Word("{y:i}", 1, 2)], "srt"))
    assert "\\N" not in event.text
    assert "{y:" not in event.text


def test_the_other_format_keeps_the_markup_that_both_have(read, tmp_path):
    found = read(SRT.replace("The cat", '<font color="red"><I>The</I> 2<3 cat</font>'))
    assert shown_by_ffmpeg(found.written("vtt"), tmp_path / "out.vtt") == ["{\\i1}The{\\i0} 2<3 cat\\Nate 2", "42"]
    assert shown_by_ffmpeg(read(VTT).written("srt"), tmp_path / "out.srt") == ["The cat\\Nate\xa02", "42"]


@pytest.mark.parametrize(
    ("text", "lines"),
    [
        ("0 46797 She had it.\n", ["She had it."]),
        ("0.5\t1.25\tthe cat\n2,5\t3\tate\n", ["the cat", "ate"]),
        ("0 46797 \x1b[1mShe\x1b[0m had it.\n", ["She had it."]),
        ("1 2 3 go\n", ["1 2 3 go"]),
        ("12 1984 was a year\n", ["12 1984 was a year"]),
        ("1984 2001 and so on\n", ["1984 2001 and so on"]),
    ],
)
def test_a_plain_text_may_have_times_before_each_line(read, text, lines):
    assert read(text) == lines
