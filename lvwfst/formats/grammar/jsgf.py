"""The JSpeech Grammar Format: one file's imports and rules, as syntax trees."""

import codecs
import math
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple, NoReturn

from lvwfst.base.files.encoding import is_text_encoding, named_encoding, text_encoding
from lvwfst.base.files.text import text_blocks
from lvwfst.base.problems import Error, StrPath, examples, log

MAX_NESTING = 100


@dataclass(frozen=True, slots=True)
class Reference:
    name: str
    line: int


@dataclass(frozen=True, slots=True)
class Choice:
    """Alternatives, each a sequence with a weight. <NULL> has one that is empty, and <VOID> has none."""

    options: list[tuple[float, list["Expansion"]]]


@dataclass(frozen=True, slots=True)
class Repeat:
    item: "Expansion"
    optional: bool


@dataclass(frozen=True, slots=True)
class Tag:
    """It follows the item that it is attached to."""

    text: str


Expansion = str | Reference | Choice | Repeat | Tag


@dataclass(frozen=True, eq=False)
class Rule:
    name: str
    line: int
    public: bool
    body: Choice


@dataclass(frozen=True, eq=False)
class JsgfFile:
    path: StrPath
    name: str
    imports: list[Reference]
    rules: dict[str, Rule]


class _Token(NamedTuple):
    kind: str  # A group of _TOKEN, the sign itself, or "end"
    text: str
    line: int


_TOKEN = re.compile(
    r"""(?P<blank>\s+|//[^\n]*|/\*.*?\*/)
    |(?P<word>[^\s=;|*+<>()\[\]{}/"][^\s=;|*+<>()\[\]{}/]*)
    |(?P<rule><[^<>\s]+>)
    |(?P<quoted>"(?:[^"\\\n]|\\[^\n])*+")
    |(?P<tag>\{(?:[^}\\]|\\.)*+\})
    |(?P<weight>/(?!\*)[^/\n]+/)
    |(?P<sign>/\*|.)""",
    re.VERBOSE | re.DOTALL,
)
_STRAY = {
    "/*": "a comment is never closed. End it with */",
    '"': 'a quotation is not closed on its line. End it with "',
    "{": "a tag is never closed. End it with }",
    "}": "a } closes no tag. Remove it, or write \\} inside a tag",
    "<": "a rule name is not closed. Write it as <name>, without blanks",
    ">": "a > closes no rule name. Remove it, or quote the word",
    "/": "a / starts no weight. Write a weight as /2/, or quote the word",
    "weight": "a weight is out of place. Put it at the start of an alternative",
}
_WEIGHT = re.compile(r"/\s*((?:\d++\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)[fF]?\s*/", re.ASCII)
_DECLARED_ENCODING = re.compile(r"\s*#JSGF[ \t]+[^\s;]+[ \t]+([^\s;]+)", re.IGNORECASE)
_LOOKS_LIKE_JSGF = re.compile(r"^[ \t]*(?:#(?i:JSGF)|grammar[ \t]+[^\s;]+[ \t]*;|(?:public\s*)?<[^<>\s]+>\s*=)", re.M)
_ONE_BYTE_ENCODINGS = ("ascii", "cp125", "iso8859", "koi8", "mac-")
_SPECIAL_RULES = {"NULL": Choice([(1.0, [])]), "VOID": Choice([])}


def looks_like_jsgf(text: str) -> bool:
    return _LOOKS_LIKE_JSGF.search(text) is not None


def read_grammar_text(path: StrPath) -> str:
    """The whole file. A JSGF header's encoding counts unless a byte-order mark or `encoding` names another."""
    with text_encoding(named_encoding() or _declared_encoding(path)):
        return "".join(text_blocks(path))


def _declared_encoding(path: StrPath) -> str | None:
    # A pipe cannot be read twice.
    with text_encoding("latin-1"):
        head = next(text_blocks(path), "") if os.path.isfile(path) else ""
    if not (declared := _DECLARED_ENCODING.match(head)):
        return None
    if not is_text_encoding(declared[1]):
        log.warning(f"{path}:1: the header's encoding {examples([declared[1]])} is unknown, so UTF-8 is assumed.")
        return None
    # The header was legible as ASCII, so the file cannot be UTF-16.
    if b"#JSGF".decode(declared[1], "replace") != "#JSGF":
        return None
    # Editors save as UTF-8 and leave the header. Text in a one-byte code page is hardly ever valid UTF-8 by chance.
    one_byte = codecs.lookup(declared[1]).name.startswith(_ONE_BYTE_ENCODINGS)
    if one_byte and _is_utf8_beyond_ascii(path):
        log.warning(f"{path}:1: the header says {declared[1]}, but the file is UTF-8 and was read as that.")
        return None
    return declared[1]


def _is_utf8_beyond_ascii(path: StrPath) -> bool:
    try:
        return not "".join(text_blocks(path)).isascii()
    except Error:
        return False


def parse_jsgf(path: StrPath, text: str) -> JsgfFile:
    """The header and the grammar's name may be left out."""
    return _Parser(path, text).file()


def _tokens(text: str) -> Iterator[_Token]:
    line = last_line = 1
    for match in _TOKEN.finditer(text):
        kind, found = match.lastgroup or "", match[0]
        if kind != "blank":
            yield _Token(found if kind == "sign" else kind, found, line)
            last_line = line
        line += found.count("\n")
    yield _Token("end", "", last_line)


class _Parser:
    """Recursive descent, with one token of look-ahead."""

    def __init__(self, path: StrPath, text: str) -> None:
        self.path = path
        self.tokens = _tokens(text)
        self.token = next(self.tokens)
        self.rule = ""

    def fail(self, what: str, line: int | None = None) -> NoReturn:
        rule = f"in <{self.rule}>, " if self.rule else ""
        raise Error(f"{self.path}:{line or self.token.line}: {rule}{what}.")

    def unexpected(self, wanted: str) -> NoReturn:
        if self.token.kind in _STRAY:
            self.fail(_STRAY[self.token.kind])
        if self.token.kind == "end":
            self.fail(f"the file ends where {wanted} should stand. Add it, or copy the file again if it is cut off")
        if self.token.kind == "=" and self.rule:
            self.fail("another rule starts before this one ends. End each rule with a semicolon")
        self.fail(f"{examples([self.token.text])} stands where {wanted} should. Mend the line")

    def take(self) -> _Token:
        token, self.token = self.token, next(self.tokens, self.token)
        return token

    def expect(self, kind: str, wanted: str | None = None) -> _Token:
        return self.take() if self.token.kind == kind else self.unexpected(wanted or f"'{kind}'")

    def keyword(self, word: str) -> bool:
        return self.token.text == word and bool(self.take())

    def reference(self, wanted: str) -> Reference:
        token = self.expect("rule", wanted)
        return Reference(token.text[1:-1], token.line)

    def file(self) -> JsgfFile:
        if self.token.text.upper() == "#JSGF":
            line = self.take().line
            while self.token.kind == "word" and self.token.line == line:
                self.take()
            self.expect(";", "the header's ';'")
        name = os.path.basename(self.path).partition(".")[0]
        if self.keyword("grammar"):
            name = self.expect("word", "the grammar's name").text
            self.expect(";")
        file = JsgfFile(self.path, name, [], {})
        while self.token.kind != "end":
            if self.keyword("import"):
                file.imports.append(self.reference("<grammar.rule>"))
                self.expect(";")
            elif not self.keyword(";"):
                self.define(file.rules)
        return file

    def define(self, rules: dict[str, Rule]) -> None:
        public = self.keyword("public")
        head = self.reference("a rule such as <name> = words;")
        if head.name in _SPECIAL_RULES or "." in head.name:
            self.fail(f"<{head.name}> cannot be defined. Choose a name without dots, and not NULL or VOID", head.line)
        if head.name in rules:
            self.fail(f"<{head.name}> is already defined on line {rules[head.name].line}. Rename one", head.line)
        self.rule = head.name
        self.expect("=")
        rules[head.name] = Rule(head.name, head.line, public, self.choice(0))
        self.expect(";")
        self.rule = ""

    def choice(self, depth: int) -> Choice:
        if depth > MAX_NESTING:
            self.fail(f"brackets are nested more than {MAX_NESTING} deep. Move the inner parts into rules")
        options = [(self.weight(), self.sequence(depth))]
        while self.keyword("|"):
            options.append((self.weight(), self.sequence(depth)))
        return Choice(options)

    def weight(self) -> float:
        if self.token.kind != "weight":
            return 1.0
        number = _WEIGHT.fullmatch(self.token.text)
        if not number or not math.isfinite(float(number[1])):
            self.fail(f"{examples([self.token.text])} is not a weight. Give a number of 0 or more, as in /2.5/")
        self.take()
        return float(number[1])

    def sequence(self, depth: int) -> list[Expansion]:
        items: list[Expansion] = []
        while self.token.kind in ("word", "quoted", "rule", "(", "["):
            item, tags = self.item(depth), []
            while self.token.kind in ("*", "+", "tag"):
                kind, text, _ = self.take()
                if kind == "tag":
                    tags.append(Tag(re.sub(r"\\([}\\])", r"\1", text[1:-1]).strip()))
                else:
                    # A tag before the sign is repeated too.
                    if tags and not isinstance(item, Repeat):
                        item, tags = Choice([(1.0, [item, *tags])]), []
                    # A repeat of a repeat is one repeat, so only brackets deepen the tree.
                    inner = item if isinstance(item, Repeat) else Repeat(item, False)
                    item = Repeat(inner.item, inner.optional or kind == "*")
            items += [item, *tags]
        return items or self.unexpected("a word, a rule or <NULL>")

    def item(self, depth: int) -> Expansion:
        kind, text, line = self.take()
        if kind == "word":
            return text
        if kind == "quoted":
            return Choice([(1.0, [*re.sub(r'\\(["\\])', r"\1", text[1:-1]).split()])])
        if kind == "rule":
            return _SPECIAL_RULES.get(text[1:-1]) or Reference(text[1:-1], line)
        group = self.choice(depth + 1)
        self.expect(")" if kind == "(" else "]")
        return group if kind == "(" else Choice([*group.options, (1.0, [])])
