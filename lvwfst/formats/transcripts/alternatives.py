"""sclite's alternatives, as in `it is { all right / alright } { um / @ }`, where @ is no word."""

import re
from collections.abc import Callable, Iterable, Sequence

# A word, or alternatives. Each of those has at least one item.
Item = str | tuple[tuple["Item", ...], ...]
NO_WORD = ""
MAX_DEPTH = 50

# Braces and slashes need no spaces around them. Outside braces, only a brace that starts a word is one.
_OUTSIDE = re.compile(r"\s*(\{|\S+)")
_INSIDE = re.compile(r"\s*([{}/]|[^\s{}/]+)")
_TAG_SIGNS = re.compile(r"[;*\\]")
_TAG_START = re.compile(r"(?<!\\);")


class MarkedWords(list[str]):
    """A transcript in one of sclite's formats. As a list it is plain words: the first of any alternatives.

    Attributes:
        items: With all the alternatives.
        has_gaps: Whether it leaves out a stretch of its recording that is not to be scored.
    """

    __slots__ = ("has_gaps", "items")

    def __init__(self, items: Sequence[Item], has_gaps: bool = False) -> None:
        super().__init__(first_words(items))
        self.items = items
        self.has_gaps = has_gaps


def first_words(items: Iterable[Item]) -> list[str]:
    words = []
    for item in items:
        if not isinstance(item, str):
            words += first_words(item[0])
        elif item != NO_WORD:
            words.append(item)
    return words


def as_item(word: str) -> str:
    return NO_WORD if word == "@" else word


def parse_items(text: str) -> Sequence[Item]:
    """Raises ValueError, which says what to mend."""
    if "{" not in text and "@" not in text:
        return text.split()
    # For each open brace, its alternatives so far. The text itself lies at the bottom, as a single one.
    stack: list[list[list[Item]]] = [[[]]]
    place = 0
    while found := (_INSIDE if len(stack) > 1 else _OUTSIDE).match(text, place):
        token = found[1]
        place = found.end()
        if token == "{":
            if len(stack) > MAX_DEPTH:
                raise ValueError(f"alternatives are nested over {MAX_DEPTH} deep. Write them flatter")
            stack.append([[]])
        elif token == "/" and len(stack) > 1:
            stack[-1].append([])
        elif token == "}" and len(stack) > 1:
            # sclite passes over an empty alternative. Only @ stands for no word.
            alternatives = tuple(tuple(items) for items in stack.pop() if items)
            stack[-1][-1].append(alternatives or NO_WORD)
        else:
            stack[-1][-1].append(as_item(token))
    if len(stack) > 1:
        raise ValueError("a { has no }. Write alternatives as in { ok / okay }")
    return stack[0][0]


def rewritten(items: Iterable[Item], rewrite: Callable[[list[str]], Iterable[Item]]) -> list[Item]:
    """Applies `rewrite` to each run of words, inside alternatives too."""
    result: list[Item] = []
    run: list[str] = []
    for item in items:
        if item and isinstance(item, str):
            run.append(item)
            continue
        result += rewrite(run) if run else ()
        run = []
        if isinstance(item, str):
            result.append(NO_WORD)
        else:
            result.append(tuple(tuple(rewritten(one, rewrite)) or (NO_WORD,) for one in item))
    return [*result, *(rewrite(run) if run else ())]


def is_optional(word: str) -> bool:
    """sclite's optionally deletable word, as in (um)."""
    return word.startswith("(") and word.endswith(")") and len(word) > 2


def without_tags(words: list[str]) -> list[str]:
    """To sclite, `word;tag` and `word*` are `word`, and a backslash makes a semicolon a letter."""
    if not _TAG_SIGNS.search("".join(words)):
        return words
    bare = (_TAG_START.split(word, 1)[0].replace("\\", "").removesuffix("*") for word in words)
    return [own or word for own, word in zip(bare, words, strict=True)]
