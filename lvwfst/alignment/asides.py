"""What a transcript says about the recording, beside the words: [Music], (laughs) or a speaker's name."""

import re
from collections.abc import Callable, Collection, Iterable

# These name a sound or make a remark, and are never read out. <unk> stands for a word that was spoken.
_TAG = re.compile(
    r"(?![\[<]unk[\]>])(?:[\[［【][^\[\]［］【】]{1,100}[\]］】]|\{[^{}]{1,100}\}|<[^<>\s]{1,60}>|\+\+\w{1,60}\+\+)",
    re.IGNORECASE,
)
# These may be read out or not: a remark in round brackets or between stars, and the words of a song.
_REMARK = re.compile(r"[(（][^()（）]{1,200}[)）]|\*[^*\s][^*\n]{0,100}\*|[♪♫][^♪♫\n]{1,200}[♪♫]")
# Up to three words and a colon at the start of a line, perhaps after a dash or >>
_NAME = re.compile(r"^[^\w\n]{0,8}?((?:[^\s:]{1,30} ){0,2}[^\s:]{1,30}):(?!\S)", re.MULTILINE)


def without_tags(text: str, known: Callable[[Iterable[str]], Collection[str]]) -> str:
    """Puts blanks in their place. `known` picks those that are words of the vocabulary, which stay."""
    kept = known(_TAG.findall(text))
    return _TAG.sub(lambda tag: tag[0] if tag[0] in kept else re.sub(r"[^\n]", " ", tag[0]), text)


def optional_spans(text: str) -> list[tuple[int, int]]:
    """The start and the end of each stretch that the speech may lack."""
    names = [found.span(1) for found in _NAME.finditer(text) if not any(word[0].islower() for word in found[1].split())]
    return [*names, *(found.span() for found in _REMARK.finditer(text))]
