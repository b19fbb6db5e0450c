"""Praat's TextGrid. The long and the short text form are read, and the long one is written."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

from lvwfst.base.problems import Error
from lvwfst.base.word import Word

HEADER = re.compile(r'^[ \t]*File type[ \t]*=[ \t]*"ooTextFile', re.MULTILINE)
# To Praat a file is a row of quoted texts and of numbers that stand free. All else is comment, as is what follows a !.
_VALUE = re.compile(r'"(?P<text>(?:[^"]|"")*+)"|(?<![^\s=])(?P<number>[-+]?\.?[0-9][^\s!]*)|!.*')


class Tier(NamedTuple):
    name: str
    intervals: list[Word]  # Those that have a label, in order


class _Values:
    def __init__(self, name: str, text: str, start: int) -> None:
        self._name, self._text = name, text
        self._values = (found for found in _VALUE.finditer(text, start) if found.lastgroup)
        self._at = start

    def refuse(self, what: str) -> Error:
        line = self._text.count("\n", 0, self._at) + 1
        return Error(f"{self._name}:{line}: {what}. Mend the file, or save it again from Praat as a text file.")

    def _next(self, kind: str) -> str:
        if (found := next(self._values, None)) is None:
            raise self.refuse("the TextGrid is cut off here")
        self._at = found.start()
        if found.lastgroup != kind:
            raise self.refuse(f"expected a {kind}, and found {found[0][:40]!r}")
        return found[kind]

    def text(self) -> str:
        return self._next("text").replace('""', '"')

    def time(self) -> float:
        written = self._next("number")
        with suppress(ValueError):
            if abs(seconds := float(written)) < 1e9:
                return seconds
        raise self.refuse(f"{written[:40]!r} is no time in seconds")

    def count(self) -> int:
        if not re.fullmatch(r"[0-9]{1,9}", written := self._next("number")):
            raise self.refuse(f"{written[:40]!r} is no count")
        return int(written)

    def finish(self) -> None:
        if found := next(self._values, None):
            self._at = found.start()
            raise self.refuse("the TextGrid goes on past the sizes that it states")


def parse_textgrid(name: str, text: str, start: int = 0) -> list[Tier]:
    """Its interval tiers. Tiers of points are passed over. `start` is where the `HEADER` is."""
    values = _Values(name, text, start)
    values.text()
    if (kind := values.text()) != "TextGrid":
        raise Error(f"{name}: this is Praat's {kind[:40]!r}, and no TextGrid. Give the TextGrid.")
    values.time()
    values.time()
    tiers = [_tier(values) for _ in range(values.count())]
    values.finish()
    return [tier for tier in tiers if tier]


def _tier(values: _Values) -> Tier | None:
    if (kind := values.text()) not in ("IntervalTier", "TextTier"):
        raise values.refuse(f"expected a tier, and found {kind[:40]!r}")
    name, intervals = " ".join(values.text().split()), []
    values.time()
    values.time()
    for _ in range(values.count()):
        start = values.time()
        end = values.time() if kind == "IntervalTier" else start
        if end < start:
            raise values.refuse("an interval ends before it starts")
        if label := values.text().strip():
            intervals.append(Word(label, start, end))
    return Tier(name, sorted(intervals, key=lambda one: one.start)) if kind == "IntervalTier" else None


def _quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"'


def _without_gaps(items: Sequence[Word], seconds: float) -> Iterator[Word]:
    time = 0.0
    for item in items:
        # A model's last frame may reach past the recording's end.
        start, end = max(item.start, time), min(item.end, seconds)
        # Praat cannot hold an interval of no length.
        if end > start:
            if start > time:
                yield Word("", time, start)
            yield Word(item.word, start, end)
            time = end
    if time < seconds or not time:
        yield Word("", time, seconds)


def textgrid(tiers: Mapping[str, Sequence[Word]], seconds: float) -> str:
    lines = ['File type = "ooTextFile"', 'Object class = "TextGrid"', "", "xmin = 0", f"xmax = {seconds}"]
    lines += ["tiers? <exists>", f"size = {len(tiers)}", "item []:"]
    for number, (name, items) in enumerate(tiers.items(), 1):
        intervals = list(_without_gaps(items, seconds))
        head = (
            'class = "IntervalTier"',
            f"name = {_quoted(name)}",
            "xmin = 0",
            f"xmax = {seconds}",
            f"intervals: size = {len(intervals)}",
        )
        lines += [f"    item [{number}]:", *(" " * 8 + line for line in head)]
        for place, item in enumerate(intervals, 1):
            fields = (f"xmin = {item.start}", f"xmax = {item.end}", f"text = {_quoted(item.word)}")
            lines += [f"        intervals [{place}]:", *(" " * 12 + field for field in fields)]
    return "\n".join(lines) + "\n"
