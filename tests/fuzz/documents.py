"""Samples of what `align` reads: subtitles, TextGrids and plain texts."""

from functools import cache

from lvwfst import align, compile_graph, examples
from lvwfst.corpus.documents import read_document
from lvwfst.formats.transcripts.subtitles.reading import Subtitles
from tests.formats.test_subtitles import SRT, VTT, YOUTUBE
from tests.formats.test_textgrid import ANSWER, PHONES, SENTENCE, WORDS, saved
from tests.fuzz.samples import sample


def _samples(folder, use):
    yield sample(folder / "marked.srt", SRT.replace("cat", "{\\an8}<i>cat</i> [thud] (sighs)\\NANN: &amp;"), use)
    yield sample(folder / "notes.vtt", VTT, use)
    yield sample(folder / "youtube.vtt", YOUTUBE, use)
    yield sample(folder / "labels.txt", "0.5\t1.5\tthe cat\n2\t3\tate 105\n", use)
    tiers = {"ann": SENTENCE, "bob": ANSWER, "words": WORDS, "phones": PHONES}
    for form in ("long_textgrid", "short_textgrid"):
        yield sample(folder / form, saved(folder / form, tiers, form).read_text(), use)


def documents(folder):
    def use(path):
        if isinstance(found := read_document(path, tiers=()), Subtitles):
            found.written("srt").encode()
            found.written("vtt").encode()

    return _samples(folder, use)


def aligned_documents(folder):
    graph = cache(lambda: compile_graph(tokens=examples.TOKENS, lm="none"))

    def use(path):
        found = align(graph(), examples.scores("the cat ate two" + " a red hat" * 6), path)
        "".join([found.to_subtitles("srt"), found.to_subtitles("vtt"), found.to_textgrid()]).encode()

    return _samples(folder, use)
