"""Tokens in JSON: vocab.json, plain or with a table for each language, tokenizer.json and alphabet.json."""

import json
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from lvwfst.base.files.text import read_json
from lvwfst.base.problems import Error, StrPath, examples, log, option
from lvwfst.tokens.token_set import SPECIAL, TokenSet, checked_tokens

ADDED_TOKENS = "added_tokens.json"
SETTINGS = "tokenizer_config.json"
_MAY_BE_BLANK = re.compile(r"pad|blank|blk", re.IGNORECASE)


def _table(value: object) -> Mapping[str, Any]:
    return value if isinstance(value, dict) else {}


def _beside(path: StrPath, name: str) -> Mapping[str, Any]:
    other = Path(path).with_name(name)
    return _table(read_json(other, verbatim=True)) if os.path.isfile(other) else {}


def _content(token: object) -> str | None:
    """Hugging Face writes a token as its text, or as an object with that."""
    text = token.get("content") if isinstance(token, dict) else token
    return text if isinstance(text, str) else None


def _of_language(path: StrPath, tables: Mapping[str, Any], language: str | None) -> Any:
    if language is None and len(tables) == 1:
        language = next(iter(tables))
    if language is None or language not in tables:
        wish = "tokens for each language" if language is None else f"no language {language!r}"
        near = sorted(tables, key=lambda name: name[:2] != (language or "en")[:2])
        raise Error(
            f"{path}: it has {wish}. Choose one of the {len(tables):,} with {option('language')}: {examples(near, 20)}."
        )
    return tables[language]


def _with_added(tokens: list[str], added: Mapping[Any, str | None]) -> list[str]:
    """`added` has tokens by column. Only those count that carry the numbering on."""
    tokens = tokens.copy()
    while (token := added.get(len(tokens))) is not None:
        tokens.append(token)
    return tokens


def _by_column(entries: Any) -> dict[Any, str | None]:
    return {column: _content(token) for token, column in entries if type(column) is int}


def is_tokenizer(content: object) -> bool:
    """Whether a JSON file's content is that of a tokenizer.json."""
    return isinstance(_table(_table(content).get("model")).get("vocab"), dict | list)


def tokens_of_tokenizer(path: StrPath, content: Mapping[str, Any]) -> TokenSet:
    model = content["model"]
    entries = content.get("added_tokens")
    pieces = model["vocab"]
    if isinstance(pieces, list):
        # A unigram model lists each piece with its score.
        pieces = [entry[0] if isinstance(entry, list) and entry else None for entry in pieces]
    added = _by_column((entry, _table(entry).get("id")) for entry in (entries if isinstance(entries, list) else ()))
    schemes = {
        "wordpiece": model.get("continuing_subword_prefix") == "##",
        "end-of-word": model.get("end_of_word_suffix") == "</w>",
        # Either may be a sequence of steps.
        "byte-level": '"type": "ByteLevel"' in json.dumps([content.get("pre_tokenizer"), content.get("decoder")]),
    }
    tokens = checked_tokens(path, _with_added(checked_tokens(path, pieces), added))
    return TokenSet(str(path), tokens, scheme=next((name for name, fits in schemes.items() if fits), None))


def _of_vocabulary(path: StrPath, columns: object) -> TokenSet:
    own = checked_tokens(path, columns)
    settings = _beside(path, SETTINGS)
    decoded = _table(settings.get("added_tokens_decoder")).items()
    added = _by_column((token, int(column)) for column, token in decoded if re.fullmatch("[0-9]{1,9}", column))
    added |= _by_column(_beside(path, ADDED_TOKENS).items())
    tokens = checked_tokens(path, _with_added(own, added))
    if more := tokens[len(own) :]:
        log.info(f"{path}: the files beside it add {examples(more)}.")
    # Some models have columns for the added <s> and </s>, and some do not. None writes them.
    is_spare = all(SPECIAL.fullmatch(token) and not _MAY_BE_BLANK.search(token) for token in more)
    return TokenSet(
        str(path),
        own if is_spare else tokens,
        padding=_content(settings.get("pad_token")),
        separator=_content(settings.get("word_delimiter_token")),
        spare_columns=len(more) * is_spare,
    )


def read_token_json(path: StrPath, language: str | None) -> TokenSet:
    if Path(path).name == ADDED_TOKENS:
        if not os.path.isfile(Path(path).with_name("vocab.json")):
            raise Error(f"{path}: it has only the tokens that were added. Put the model's vocab.json beside it.")
        path = Path(path).with_name("vocab.json")
    # Large vocabularies have tokens that differ in their normal form alone.
    content = read_json(path, verbatim=True)
    fields = _table(content)
    if is_tokenizer(content):
        found = tokens_of_tokenizer(path, fields)
    elif isinstance(fields.get("labels"), list):
        found = TokenSet(str(path), checked_tokens(path, fields["labels"]))
    elif fields and all(isinstance(table, dict) for table in fields.values()):
        return _of_vocabulary(path, _of_language(path, fields, language))
    else:
        found = _of_vocabulary(path, content)
    refuse_language(path, language)
    return found


def refuse_language(source: StrPath, language: str | None) -> None:
    if language is not None:
        raise Error(f"{source}: it has no languages to choose from. Leave out {option('language')}.")
