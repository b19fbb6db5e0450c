"""The tokenizer that a CTC model was trained with, which knows how it cuts a word into pieces."""

import json
import unicodedata
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from lvwfst.base.files.text import read_json
from lvwfst.base.problems import Error, first_line, log, option, require_path
from lvwfst.tokens.files import read_sentencepiece
from lvwfst.tokens.schemes.scheme import TokenScheme
from lvwfst.tokens.token_json import is_tokenizer, tokens_of_tokenizer
from lvwfst.tokens.token_set import TokenSet

# From text to the names of its tokens
Tokenizer = Callable[[str], list[str]]


def _of_sentencepiece(pieces: Any) -> Tokenizer:
    return lambda text: pieces.encode(text, out_type=str)


def _of_description(path: Path, description: dict[str, Any]) -> Tokenizer:
    """From the content of a tokenizer.json."""
    import tokenizers

    # Each of these would change a word's spelling, and dropout at random.
    plain = description | {"padding": None, "truncation": None, "model": description["model"] | {"dropout": None}}
    try:
        loaded = tokenizers.Tokenizer.from_str(json.dumps(plain))
        # From 1.0 on, only a compiled tokenizer encodes.
        encoder = loaded.compile() if hasattr(loaded, "compile") else loaded
    except Exception as error:  # Before 1.0 its errors are of no narrower class.
        raise Error(
            f"{path}: tokenizers {tokenizers.__version__} cannot load it ({first_line(error)[:160]}). "
            f"Upgrade that library, or give {option('sentencepiece')} or {option('lexicon')}."
        ) from None

    def tokenize(text: str) -> list[str]:
        try:
            return [encoder.id_to_token(number) for number in encoder.encode(text, add_special_tokens=False).ids]
        except Exception as error:
            if type(error) is not Exception and not isinstance(error, ValueError):
                raise
            return []  # A model without an unknown token fails on a letter that it lacks.

    return tokenize


def _matching(path: Path, pieces: set[str]) -> Tokenizer | None:
    """The tokenizer in a file, if it holds one that has all these pieces."""
    if path.suffix == ".model":
        try:
            model = read_sentencepiece(path)
        except Error:  # LMs and networks have this suffix too.
            return None
        own = {unicodedata.normalize("NFC", model.id_to_piece(number)) for number in range(len(model))}
        return _of_sentencepiece(model) if pieces <= own else None
    description = read_json(path, verbatim=True)
    if not (is_tokenizer(description) and pieces <= set(tokens_of_tokenizer(path, description).tokens)):
        return None
    return _of_description(path, description) if find_spec("tokenizers") else None


def find_tokenizer(scheme: TokenScheme, found: TokenSet, given: Any) -> Tokenizer | None:
    """The one given, or one that lies beside the tokens and has the same pieces."""
    if hasattr(given, "piece_to_id"):
        return _of_sentencepiece(given)
    if given is not None:
        require_path("sentencepiece", given, "a .model file or a SentencePieceProcessor")
        return _of_sentencepiece(read_sentencepiece(given))
    if not (scheme.lead or scheme.trail):
        return None
    pieces = {token for token, text in zip(scheme.tokens, scheme.texts, strict=True) if text}
    for path in found.tokenizer_files():
        if tokenizer := _matching(path, pieces):
            log.info(f"{path}: this tokenizer spells the words.")
            return tokenizer
    return None
