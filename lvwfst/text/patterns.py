"""A notation for all the readings of an item, such as "{one|a} hundred {|and} five".

Braces hold alternatives, and may be nested. The first alternative of each gives the usual reading.
"""

import re
from collections.abc import Iterator
from functools import lru_cache

MAX_READINGS = 48
_INNERMOST = re.compile(r"\{([^{}|]*)[^{}]*\}")
_SYMBOL = re.compile(r"[{|}]|[^{|}]+")

# How many times a text departs from a first alternative, and the text
_Ranked = list[tuple[int, str]]


def either(*patterns: str | None) -> str:
    """Any one of them. Those that are None or empty are left out."""
    distinct = list(dict.fromkeys(filter(None, patterns)))
    return "{" + "|".join(distinct) + "}" if len(distinct) > 1 else "".join(distinct)


@lru_cache(maxsize=10_000)
def usual(pattern: str) -> str:
    """The first reading."""
    while "{" in pattern:
        pattern = _INNERMOST.sub(lambda choice: choice[1], pattern)
    return pattern


@lru_cache(maxsize=10_000)
def expanded(pattern: str) -> tuple[str, ...]:
    """The readings, from the first on. Past `MAX_READINGS`, those that depart from it most often are left out."""
    return tuple(dict.fromkeys(" ".join(text.split()) for _, text in _alternatives(iter(_SYMBOL.findall(pattern)))))


def _alternatives(symbols: Iterator[str]) -> _Ranked:
    """Reads up to the brace that closes them."""
    branches: list[_Ranked] = [[(0, "")]]
    for symbol in symbols:
        if symbol == "}":
            break
        if symbol == "|":
            branches.append([(1, "")])
            continue
        tails = _alternatives(symbols) if symbol == "{" else [(0, symbol)]
        branches[-1] = _best([(rank + more, head + tail) for rank, head in branches[-1] for more, tail in tails])
    return _best([one for branch in branches for one in branch])


def _best(ranked: _Ranked) -> _Ranked:
    ranks: dict[str, int] = {}
    for rank, text in sorted(ranked, key=lambda one: one[0]):
        ranks.setdefault(text, rank)
    return [(rank, text) for text, rank in ranks.items()][:MAX_READINGS]
