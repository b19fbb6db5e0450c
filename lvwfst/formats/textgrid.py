"""Praat's TextGrid, in its long text form."""

from collections.abc import Iterator, Mapping, Sequence

from lvwfst.word import Word


def _without_gaps(items: Sequence[Word], seconds: float) -> Iterator[Word]:
    time = 0.0
    # Praat cannot hold an interval of no length.
    items = [item for item in items if item.end > item.start]
    for item in items:
        if item.start > time:
            yield Word("", time, item.start)
        yield item
        time = item.end
    if time < seconds or not items:
        yield Word("", time, seconds)


def textgrid(tiers: Mapping[str, Sequence[Word]], seconds: float) -> str:
    lines = ['File type = "ooTextFile"', 'Object class = "TextGrid"', "", "xmin = 0", f"xmax = {seconds}"]
    lines += ["tiers? <exists>", f"size = {len(tiers)}", "item []:"]
    for number, (name, items) in enumerate(tiers.items(), 1):
        intervals = list(_without_gaps(items, seconds))
        head = (
            'class = "IntervalTier"',
            f'name = "{name}"',
            "xmin = 0",
            f"xmax = {seconds}",
            f"intervals: size = {len(intervals)}",
        )
        lines += [f"    item [{number}]:", *(" " * 8 + line for line in head)]
        for place, item in enumerate(intervals, 1):
            fields = (f"xmin = {item.start}", f"xmax = {item.end}", 'text = "' + item.word.replace('"', '""') + '"')
            lines += [f"        intervals [{place}]:", *(" " * 12 + field for field in fields)]
    return "\n".join(lines) + "\n"
