"""Cuts timed words into cues, and writes cues."""

from collections.abc import Iterable, Iterator, Sequence

from lvwfst.base.word import Word
from lvwfst.formats.transcripts.subtitles.markup import clock_of, escaped

SUBTITLES = ("srt", "vtt")
CUE_PAUSE, CUE_SECONDS, CUE_CHARACTERS = 0.35, 7.0, 80


def cues(words: Sequence[Word]) -> Iterator[Sequence[Word]]:
    """Breaks at pauses. A stretch that is still too long breaks at its longest gap, or else near its middle."""
    pauses = [at for at in range(1, len(words)) if words[at].start - words[at - 1].end >= CUE_PAUSE]
    stack = [words[start:end] for start, end in zip([0, *pauses], [*pauses, len(words)], strict=True) if words][::-1]
    while stack:
        cue = stack.pop()
        fits = cue[-1].end - cue[0].start <= CUE_SECONDS and sum(len(word.word) + 1 for word in cue) <= CUE_CHARACTERS
        if fits or len(cue) == 1:
            yield cue
        else:
            gaps = {at: cue[at].start - cue[at - 1].end - 0.01 * abs(at - len(cue) / 2) for at in range(1, len(cue))}
            cut = max(gaps, key=lambda at: (gaps[at], at))
            stack += [cue[cut:], cue[:cut]]


def file_of(timed: Iterable[tuple[float, float, str]], format: str) -> str:
    """From each cue's start, end and marked-up text."""
    blocks = ["WEBVTT\n\n"] if format == "vtt" else []
    for number, (start, end, text) in enumerate(timed, 1):
        block = f"{clock_of(start, format)} --> {clock_of(end, format)}\n{text}\n\n"
        blocks.append(block if format == "vtt" else f"{number}\n{block}")
    return "".join(blocks)


def subtitles(words: Sequence[Word], format: str) -> str:
    timed = ((cue[0].start, cue[-1].end, escaped(" ".join(word.word for word in cue), format)) for cue in cues(words))
    return file_of(timed, format)
