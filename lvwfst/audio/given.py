"""Audio that a program gives as bytes or as an open file."""

from typing import Any

from lvwfst.base.problems import Error, file_errors


def is_bytes(audio: object) -> bool:
    """Also true of an open file. A memoryview of wider numbers is an array."""
    if isinstance(audio, memoryview):
        return audio.format in ("B", "c") and audio.ndim == 1
    return isinstance(audio, bytes | bytearray) or hasattr(audio, "read")


def given_bytes(audio: Any, name: str) -> bytes:
    """For what `is_bytes`."""
    if not hasattr(audio, "read"):
        return bytes(audio)
    try:
        with file_errors(name):
            if isinstance(audio.read(0), bytes):
                return bytes(audio.read())
    except (TypeError, ValueError):
        pass
    raise Error(f"{name}: this file gives no bytes. Open it with the mode 'rb'.")
