"""Recordings inside a Kaldi archive: WAV as Kaldi writes it, or any file behind kaldiio's AUDIO mark."""

from typing import IO

from lvwfst.audio.source import Source
from lvwfst.audio.wave import is_placeholder
from lvwfst.base.problems import Error

MARK = rb"RIFF[\s\S]{4}WAVE|AUDIO[\x01-\x08]"
FIRST_BYTES = (b"RI", b"AU")


def read_archived(name: object, first_bytes: bytes, file: IO[bytes]) -> bytes:
    """The bytes of one file. If the archive ends in it, its own header will show that."""
    head = first_bytes + file.read(6 - len(first_bytes))
    if head.startswith(b"RIFF"):
        head += file.read(2)
        size = int.from_bytes(head[4:], "little")
    elif head.startswith(b"AUDIO") and len(head) == 6:
        size = int.from_bytes(file.read(head[5]), "little")
        head = b""
    else:
        raise Error(f"{name}: no matrix or recording starts where one should. Check the offsets, or write it again.")
    if not size or is_placeholder(size):
        raise Error(f"{name}: a recording in it does not say where it ends. Write the archive with Kaldi's wav-copy.")
    return head + b"".join(Source(file).parts(size))
