"""The G2P model that users hold."""

import os
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from lvwfst.base.files.binary import map_file
from lvwfst.base.files.encoding import text_encoding
from lvwfst.base.files.output import replacing_bytes
from lvwfst.base.files.text import given_strings, text_lines
from lvwfst.base.problems import StrPath, examples, log, require_count, require_path, wrong_type
from lvwfst.formats.ngram.g2p_model import pack_g2p, unpack_g2p
from lvwfst.formats.ngram.table import MAX_ORDER
from lvwfst.g2p.letters import MAX_LETTERS
from lvwfst.g2p.search import MAX_NBEST, G2pSearch, Guess
from lvwfst.g2p.train import DEFAULT_ORDER, train_g2p
from lvwfst.lexicon.lexicon import LexiconSource, lexicon_of


class G2p:
    """Guesses how words are pronounced, in the language and the phones of the lexicon that it learnt from.

    `train` and `load` make one. Threads may share it, and it can be pickled.

    Example:
        >>> from lvwfst import G2p
        >>> g2p = G2p.train({"cat": ["K AE T"], "cent": ["S EH N T"], "net": ["N EH T"]})
        >>> [" ".join(guess.phones) for guess in g2p.apply(["Cét"], nbest=2)["Cét"]]
        ['S EH T', 'K EH T']
        >>> g2p.save("words.g2p")
        >>> G2p.load("words.g2p").phones == G2p.from_bytes(g2p.to_bytes()).phones
        True
    """

    def __init__(self) -> None:
        raise TypeError("Make a G2p with G2p.train or G2p.load.")

    def _open(self, packed: np.ndarray, name: str) -> "G2p":
        self._packed, self._search = packed, G2pSearch(unpack_g2p(packed, name))
        return self

    @classmethod
    def train(cls, lexicon: LexiconSource, *, order: int = DEFAULT_ORDER, encoding: str | None = None) -> "G2p":
        """Learns from a lexicon. The same entries give the same model, in whatever order they come.

        Args:
            lexicon: "en-us", a file, a Kaldi dict or lang folder, a dict or a `Lexicon`.
            order: How many letters, with their phones, the longest n-grams span. It is at least 2.
            encoding: That of a file which is not UTF-8.

        Raises:
            Error: The lexicon cannot be read, or has only entries such as <unk>.
        """
        require_count("order", order, 2, MAX_ORDER)
        with text_encoding(encoding):
            entries = lexicon_of(lexicon)
        return cls.from_bytes(pack_g2p(train_g2p(entries, order)), entries.path)

    @classmethod
    def load(cls, path: StrPath) -> "G2p":
        """Maps the file at `path`, which `save` or `lvwfst g2p train` wrote, into memory and checks it.

        Raises:
            Error: The file is missing, damaged or of another kind.
        """
        require_path("path", path)
        return cls.from_bytes(np.frombuffer(map_file(path), np.uint8), str(path))

    def save(self, path: StrPath) -> None:
        """Writes the model as one file at `path`, or raises `Error` if that cannot be written."""
        require_path("path", path)
        with replacing_bytes(path) as file:
            file.write(self._packed.data)

    def to_bytes(self) -> np.ndarray:
        """What `save` writes, as a read-only array of uint8."""
        return self._packed

    @classmethod
    def from_bytes(cls, data: np.ndarray | bytes, name: str = "the G2P model") -> "G2p":
        """Opens what `to_bytes` gave.

        Args:
            data: The bytes. They are used where they lie, unless they are writable.
            name: What errors call them.

        Raises:
            Error: They are damaged, or are no model.
        """
        packed = np.frombuffer(data, np.uint8) if isinstance(data, bytes) else data
        if not isinstance(packed, np.ndarray) or packed.dtype != np.uint8 or packed.ndim != 1:
            raise wrong_type("data", data, "what `to_bytes` returned")
        # The search trusts what has been checked, and reads aligned numbers.
        if packed.flags.writeable or not packed.flags.c_contiguous or packed.ctypes.data % 4:
            packed = packed.copy()
            packed.flags.writeable = False
        return cls._open(cls.__new__(cls), packed, name)

    @property
    def phones(self) -> Sequence[str]:
        """The phones that its guesses may have, sorted."""
        return self._search.phones

    def apply(
        self, words: StrPath | Iterable[str], nbest: int = 1, *, encoding: str | None = None, warn: bool = True
    ) -> dict[str, list[Guess]]:
        """Gives each word distinct pronunciations, best first. A word that gets none is left out.

        A letter that the lexicon lacked is tried in the other case and without its accents. A word gets no guess if
        it still has such a letter or digit, or has over 100 letters.

        Args:
            words: A list or a file. Blanks part words, as line ends do.
            nbest: The most pronunciations for a word, up to 100.
            encoding: That of a file which is not UTF-8.
            warn: Whether a warning names the words that get no guess.

        Raises:
            Error: The file cannot be read.
        """
        require_count("nbest", nbest, 1, MAX_NBEST)
        with text_encoding(encoding):
            listed = dict.fromkeys(word for line in _lines(words) for word in line.split())
        guesses = self._search.guesses(listed, nbest)
        if warn and not listed and isinstance(words, str | os.PathLike):
            log.warning(f"{words}: there are no words here. Write one a line.")
        if warn and (left_out := [word for word in listed if word not in guesses]):
            log.warning(
                f"No pronunciation can be guessed for {len(left_out):,} of {len(listed):,} words: "
                f"{examples(left_out)}. Spell them as they are said, in up to {MAX_LETTERS} of the lexicon's letters, "
                "or write their phones yourself."
            )
        return guesses

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self).from_bytes, (self._packed.tobytes(),)

    def __repr__(self) -> str:
        data = self._search.data
        return f"<lvwfst.G2p: {len(data.letters):,} letters, {len(self.phones):,} phones, order {data.ngrams.order}>"


def _lines(words: StrPath | Iterable[str]) -> Iterable[str]:
    if isinstance(words, str | os.PathLike):
        return (line for _, line in text_lines(words))
    # The result is looked up by the caller's own strings, so they are checked but not normalized.
    return given_strings("words", words, "a list of words, or a file")
