"""Cuts timed words into the cues of subtitles."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

from lvwfst.base.word import Word, as_written, spaced_texts, text_of
from lvwfst.formats.transcripts.subtitles.markup import escaped
from lvwfst.formats.transcripts.subtitles.writing import file_of

CUE_PAUSE, CUE_SECONDS, CUE_CHARACTERS = 0.35, 7.0, 80
# The end of a clause is as good a place to break as a gap of so many seconds.
_CLAUSE_SECONDS = 0.25
_CLAUSE_ENDS = tuple(",;:—，、；：")


def _starts_cue(words: Sequence[Word], at: int) -> bool:
    if words[at].start - words[at - 1].end >= CUE_PAUSE:
        return True
    if words[at].spaced is None:
        return False
    from lvwfst.text.sentences import parts_sentences

    return parts_sentences(words[at - 2].written if at > 1 else "", words[at - 1].written, words[at].written)


def _best_break(cue: Sequence[Word]) -> int:
    """At the longest gap or after a clause, or else near the middle."""

    def merit(at: int) -> tuple[float, int]:
        ends_clause = (cue[at - 1].spaced or "").endswith(_CLAUSE_ENDS)
        gap = cue[at].start - cue[at - 1].end
        return gap + _CLAUSE_SECONDS * ends_clause - 0.01 * abs(at - len(cue) / 2), at

    return max(range(1, len(cue)), key=merit)


def cues(words: Sequence[Word]) -> Iterator[Sequence[Word]]:
    """Breaks at pauses and between sentences, and then breaks what is still too long."""
    words = as_written(words)
    starts = [at for at in range(len(words)) if at == 0 or _starts_cue(words, at)]
    stack = [words[start:end] for start, end in pairwise([*starts, len(words)])][::-1]
    while stack:
        cue = stack.pop()
        fits = cue[-1].end - cue[0].start <= CUE_SECONDS and sum(map(len, spaced_texts(cue))) <= CUE_CHARACTERS
        if fits or len(cue) == 1:
            yield cue
        else:
            cut = _best_break(cue)
            stack += [cue[cut:], cue[:cut]]


def subtitles(words: Sequence[Word], format: str) -> str:
    timed = ((cue[0].start, cue[-1].end, escaped(text_of(cue), format)) for cue in cues(words))
    return file_of(timed, format)
