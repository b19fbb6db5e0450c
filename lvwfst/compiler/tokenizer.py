"""The tokenizer that a CTC model was trained with, which knows how it cuts a word into pieces."""

import unicodedata
from collections.abc import Callable
from pathlib import Path
from typing import Any

from lvwfst.acoustic.ctc.schemes.scheme import TokenScheme
from lvwfst.formats.token_set import TokenSet
from lvwfst.formats.tokens import read_sentencepiece
from lvwfst.problems import Error, log, option, require_path

# From text to the names of its tokens
Tokenizer = Callable[[str], list[str]]


def _of_sentencepiece(pieces: Any) -> Tokenizer:
    return lambda text: pieces.encode(text, out_type=str)


def _load(path: Path) -> tuple[Tokenizer, list[str]] | None:
    """Also gives the tokens that it has. A file that holds no tokenizer gives None."""
    if path.suffix == ".model":
        try:
            pieces = read_sentencepiece(path)
        except Error:
            return None
        return _of_sentencepiece(pieces), pieces.id_to_piece(list(range(len(pieces))))
    try:
        import tokenizers

        loaded = tokenizers.Tokenizer.from_file(str(path))
        loaded.no_padding()
        loaded.no_truncation()
    except Exception:  # The library is optional, and raises a plain Exception.
        return None

    def tokenize(text: str) -> list[str]:
        try:
            return list(loaded.encode(text, add_special_tokens=False).tokens)
        except Exception:  # A model without an unknown token fails on a letter that it lacks.
            return []

    return tokenize, list(loaded.get_vocab())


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
        if (loaded := _load(path)) and pieces <= {unicodedata.normalize("NFC", token) for token in loaded[1]}:
            log.info(f"{path}: this tokenizer spells the words.")
            return loaded[0]
    if not scheme.takes_longest_piece:
        log.warning(
            f"Words get their shortest spellings in the word pieces. For the model's own, give "
            f"{option('sentencepiece')} or {option('lexicon')}, or put its tokenizer.json beside the tokens and "
            "install `tokenizers`."
        )
    return None
