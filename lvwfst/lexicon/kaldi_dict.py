"""Kaldi's dict folders, and its lexicons beyond the plain ones: lexiconp_silprob.txt and align_lexicon.txt."""

import math
import os
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from lvwfst.base.files.text import NumberedLines, text_blocks, text_lines
from lvwfst.base.problems import Error, StrPath, examples, log
from lvwfst.formats.lists.spreadsheet import list_lines
from lvwfst.lexicon.reading import EVEN_ODDS, EXPECTED_NUMBERS, LexiconFile, OptionalSilence, parse_lexicon

_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
# A word, its pronunciation's probability, that of silence after it, and the factors for silence and for none before it
_SILPROB_LINE = re.compile(rf"(\S+)\s+({_NUMBER})\s+({_NUMBER})\s+({_NUMBER})\s+({_NUMBER})\s+(\S.*)")
_EDGE_KEYS = ("<s>", "</s>_n", "</s>_s", "overall")


def _odds(chance: float) -> tuple[float, float]:
    """The costs of no silence and of silence."""
    return -math.log1p(-chance), -math.log(chance)


def _read_edge_costs(path: Path) -> np.ndarray:
    """silprob.txt, as `OptionalSilence.costs`."""
    values = {}
    for number, line in text_lines(path, always_utf8=True):
        match = re.fullmatch(rf"(\S+)\s+({_NUMBER})", line)
        most = 1 if match and match[1] in ("<s>", "overall") else 1e10
        if not match or match[1] not in _EDGE_KEYS or not 0 < float(match[2]) < most:
            raise Error(f"{path}:{number}: expected one of {', '.join(_EDGE_KEYS)} and its probability. Mend the line.")
        values[match[1]] = float(match[2])
    if missing := [key for key in _EDGE_KEYS if key not in values]:
        raise Error(f"{path}:1: it lacks {examples(missing)}. Copy it again.")
    start, plain_end, paused_end, overall = map(values.__getitem__, _EDGE_KEYS)
    return np.array([_odds(start), _odds(overall), (-math.log(plain_end), -math.log(paused_end))], np.float32)


def _optional_phone(folder: Path) -> str | None:
    path = folder / "optional_silence.txt"
    phones = "".join(text_blocks(path)).split() if os.path.isfile(path) else []
    if len(phones) > 1:
        raise Error(f"{path}:1: it must name one phone. Remove the others.")
    return phones[0] if phones else None


def _with_points(path: Path, lines: NumberedLines) -> NumberedLines:
    """Each line of Kaldi's own file has all four numbers, so a whole one is no phone."""
    marked = []
    for number, line in lines:
        if not (match := _SILPROB_LINE.fullmatch(line)):
            raise Error(f"{path}:{number}: {EXPECTED_NUMBERS}")
        word, *numbers, phones = match.groups()
        marked.append((number, " ".join([word, *(f"{float(one):.9e}" for one in numbers), phones])))
    return marked


def _with_silence(path: Path, lexicon: LexiconFile, phone: str | None) -> LexiconFile:
    if lexicon.silence_costs is None:
        silence = OptionalSilence(str(path.with_name("optional_silence.txt")), phone, EVEN_ODDS) if phone else None
        return replace(lexicon, silence=silence)
    if os.path.isfile(edges := path.with_name("silprob.txt")):
        silence = OptionalSilence(str(path), phone, _read_edge_costs(edges))
        whole_costs = lexicon.silence_costs + np.r_[0, 0, EVEN_ODDS[OptionalSilence.BETWEEN]]
        return replace(lexicon, silence=silence, silence_costs=silence.beyond_usual(whole_costs))
    if "silprob" in path.name:
        log.warning(f"{path}: there is no silprob.txt beside it, so silence has even odds at an utterance's edges.")
    return replace(lexicon, silence=OptionalSilence(str(path), phone, EVEN_ODDS))


def _is_align_lexicon(path: Path, lines: NumberedLines) -> bool:
    """It gives each word twice, and has a line for optional silence."""
    is_marked = path.name.startswith("align_lexicon") or any(line.startswith("<eps>") for _, line in lines)
    return is_marked and all(len(fields := line.split()) > 2 and fields[0] == fields[1] for _, line in lines)


def _from_align_lexicon(path: Path, lines: NumberedLines) -> LexiconFile:
    entries = [(number, line.split(None, 1)[1]) for number, line in lines]
    silences = [line.split()[1] for _, line in entries if line.split()[0] == "<eps>"]
    lexicon = parse_lexicon(path, [entry for entry in entries if entry[1].split()[0] != "<eps>"])
    return replace(lexicon, silence=OptionalSilence(str(path), silences[0], EVEN_ODDS) if silences else None)


def read_any_lexicon(path: StrPath) -> LexiconFile:
    """A lexicon file of any form, with the optional silence that the files beside it name."""
    path = Path(path)
    lines = list(list_lines(path))
    if _is_align_lexicon(path, lines):
        return _from_align_lexicon(path, lines)
    lexicon = parse_lexicon(path, _with_points(path, lines) if "silprob" in path.name else lines)
    return _with_silence(path, lexicon, _optional_phone(path.parent))
