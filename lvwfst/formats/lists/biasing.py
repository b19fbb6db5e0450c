"""The words that each utterance was biased toward: Le et al.'s table, or one list of hotwords for all."""

import json
import os
import re
from collections.abc import Callable, Collection, Iterable, Mapping

from lvwfst.base.files.text import given_lines
from lvwfst.base.problems import Error, StrPath
from lvwfst.formats.lists.hotwords import HotwordList, hotword_list, hotwords_of_file
from lvwfst.formats.lists.spreadsheet import list_lines, unquoted

# A file; or hotwords by utterance id; or one list of them
Biasing = StrPath | Mapping[str, Iterable[str]] | Iterable[str]
# From an utterance's id to its words, or to None if it has no list
BiasedWords = Callable[[str], Collection[str] | None]
_SIGN_OF_TABLE = re.compile(r"""\t(?![:：]|"?[0-9.,]++"?$)|\[[]"']""")


def _words_of(listed: HotwordList | None) -> set[str]:
    return {word for phrase in (listed.phrases if listed else ()) for word in phrase.split()}


def _row(where: str, line: str) -> tuple[str, set[str]]:
    key, *fields = line.split("\t")
    try:
        # A spreadsheet quotes the list, and doubles the quotes inside it. It may quote the id too.
        phrases = json.loads(unquoted(fields[-1]))
    except (IndexError, RecursionError, ValueError):
        phrases = None
    if not isinstance(phrases, list) or not all(isinstance(phrase, str) for phrase in phrases):
        raise Error(f'{where}: expected an id, and after the last tab a JSON list such as ["valjean"]. Mend the line.')
    return unquoted(key.strip()), set(" ".join(given_lines("biasing", phrases, "strings")).split())


def _read(path: StrPath) -> BiasedWords:
    lines = list(list_lines(path))
    if not lines:
        raise Error(f"{path}:1: there are no words here. Write a hotword a line, or a row for each utterance.")
    # A table with a faulty first row must not pass for a list of hotwords.
    if not any(_SIGN_OF_TABLE.search(line) for _, line in lines):
        shared = _words_of(hotwords_of_file(path, lines))
        return lambda key: shared
    table: dict[str, set[str]] = {}
    for number, line in lines:
        key, words = _row(f"{path}:{number}", line)
        if table.setdefault(key, words) is not words:
            raise Error(f"{path}:{number}: the id {key!r} is there twice. Give each utterance one row.")
    return table.get


def biased_words(source: Biasing) -> BiasedWords:
    if isinstance(source, str | os.PathLike):
        return _read(source)
    if isinstance(source, Mapping):
        lists = {str(key): [own] if isinstance(own, str) else own for key, own in source.items()}
        return {key: _words_of(hotword_list(own)) for key, own in lists.items()}.get
    shared = _words_of(hotword_list(source))
    return lambda key: shared
