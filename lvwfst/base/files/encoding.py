"""The encoding that the user names for text files, which holds for the length of a call.

A public function that takes `encoding` does its reading inside `with text_encoding(encoding)`. The readers below it
then need no parameter. Each thread has its own value. What reads after the call has returned, such as a decoder or a
generator, keeps the name and enters the block again, and never yields inside it.
"""

import codecs
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from lvwfst.base.problems import Error, OptionError, StrPath, option

UTF8 = "utf-8"
_NAMED = ContextVar[str | None]("ENCODING", default=None)
# Python's codecs for host names, mail and string literals. They can yield text that is not Unicode.
_NOT_FOR_FILES = ("idna", "punycode", "utf-7", "unicode-escape", "raw-unicode-escape")


def is_text_encoding(name: str) -> bool:
    try:
        "a".encode(name)
    except (LookupError, TypeError, ValueError):
        return False
    return codecs.lookup(name).name not in _NOT_FOR_FILES


@contextmanager
def text_encoding(name: str | None) -> Iterator[None]:
    """Files that are opened in the block have this encoding, unless they have a byte-order mark. None means UTF-8."""
    if name and not is_text_encoding(name):
        raise OptionError(f"{option('encoding', name)}: no such encoding. Use a name such as latin-1 or gbk.")
    token = _NAMED.set(name or None)
    try:
        yield
    finally:
        _NAMED.reset(token)


def named_encoding() -> str | None:
    """That of the innermost `text_encoding`."""
    return _NAMED.get()


def name_the_encoding() -> str:
    """The remedy for bytes that are not valid."""
    return f"Name the file's encoding with {option('encoding')}, for example {option('encoding', 'latin-1')}."


def decoded_words(path: StrPath, data: bytes) -> str:
    """Text that lies inside a binary file."""
    encoding = named_encoding() or UTF8
    try:
        return data.decode(encoding)
    except UnicodeError:
        raise Error(f"{path}: its words are not valid {encoding}. {name_the_encoding()}") from None
