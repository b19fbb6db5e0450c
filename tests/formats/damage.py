"""Seeded damage to files, of the kinds that find holes in readers."""

import re
import struct

from lvwfst.base.problems import Error
from tests.formats.checks import check_message

_INTEGERS = [0, 1, 2, 3, 16, 255, 256, 65536, 2**31 - 1, -1, -(2**31)]
_FLOATS = [float("nan"), float("inf"), -float("inf"), 3e38, -3e38, 1e29, 1e9, 1e-44]
_WORDS = [struct.pack("<i", value) for value in _INTEGERS] + [struct.pack("<f", value) for value in _FLOATS]
_TOKENS = b"0 -1 1 2 99 -99 1e29 1e99 nan -inf 4294967296 - N <s> </s> \\end\\ \\data\\ \\2-grams: # \xff".split()


def damaged(data, rng):
    data = bytearray(data)
    is_text = b"\0" not in data
    for _ in range(rng.choice([1, 1, 2, 4])):
        # Headers and last tables are small, and hold most of the structure.
        near = rng.randrange(min(len(data), 160) + 1)
        at, choice = rng.choice([near, len(data) - near, rng.randrange(len(data) + 1)]), rng.random()
        if choice < 0.05:
            del data[at:]
        elif choice < 0.1:
            data[at : at + rng.randrange(9)] = rng.randbytes(rng.randrange(9))
        elif choice < 0.35:
            data[at : at + 1] = [byte ^ 1 << rng.randrange(8) for byte in data[at : at + 1]]
        elif not is_text:
            # Fields mostly lie a multiple of four bytes from the end, as text of any length comes first.
            at = max(0, at - (at - len(data)) % rng.choice([1, 4]))
            data[at : at + 4] = rng.choice(_WORDS)[: len(data) - at]
        elif parts := [found.span() for found in re.finditer(rng.choice([rb"\S+", rb"\S+", rb".*\n"]), data)]:
            (start, end), other = rng.choice(parts), slice(*rng.choice(parts))
            data[start:end] = rng.choice([b"", data[other], rng.choice(_TOKENS)])
    return bytes(data)


def outcomes(path, use, rng, rounds):
    """Damages the file anew each round. `use` must pass or raise a proper Error; returns which of the two were seen."""
    sound, seen = path.read_bytes(), set()
    for _ in range(rounds):
        # A new file, since the last one may still be mapped.
        path.unlink()
        path.write_bytes(damaged(sound, rng))
        try:
            use()
            seen.add("valid")
        except Error as error:
            check_message(str(error), path.parent)
            seen.add("refused")
    return seen
