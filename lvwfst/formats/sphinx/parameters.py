"""The numbers of a Sphinx acoustic model: Gaussians, mixture weights, transitions and feature settings."""

import math

import numpy as np

from lvwfst.base.files.binary import BinaryReader
from lvwfst.base.files.text import text_lines
from lvwfst.base.problems import Error, StrPath

# A `sendump` byte is a cost in units of 1,024 steps of log base 1.0001.
NATS_PER_SCORE_UNIT = 1024 * math.log(1.0001)


def _open_s3(path: StrPath, kind: str) -> BinaryReader:
    """Moves past the text header and the byte-order mark that Sphinx-3 arrays share."""
    reader = BinaryReader(path, kind)
    if reader.take(3) != b"s3\n":
        reader.fail("it does not start with 's3'")
    reader.until(b"endhdr\n")
    mark = reader.take(4)
    if mark not in (b"\x44\x33\x22\x11", b"\x11\x22\x33\x44"):
        reader.fail("its byte-order mark is wrong")
    reader.byte_order = "<" if mark[0] == 0x44 else ">"
    return reader


def _values(reader: BinaryReader, *shape: int) -> np.ndarray:
    count = reader.integer()
    if count != math.prod(shape) or not count:
        reader.fail(f"it holds {count:,} values for a shape of {shape}")
    values = reader.array("f4", count).astype(np.float32)
    if not np.isfinite(values).all():
        reader.fail("it holds a value that is not a number")
    return values.reshape(shape)


def read_gaussians(path: StrPath) -> list[np.ndarray]:
    """Reads `means` or `variances`: one [codebooks, Gaussians, dimensions] array per feature stream."""
    reader = _open_s3(path, "Sphinx file of Gaussians")
    codebooks, streams, gaussians = reader.sizes(3)
    widths = reader.sizes(streams)
    values = _values(reader, codebooks, gaussians * sum(widths))
    parts = np.split(values, gaussians * np.cumsum(widths[:-1], dtype=int), axis=1)
    return [part.reshape(codebooks, gaussians, width) for part, width in zip(parts, widths, strict=True)]


def read_array(path: StrPath) -> np.ndarray:
    """Reads a three-dimensional array, such as a feature transform."""
    reader = _open_s3(path, "Sphinx array")
    return _values(reader, *reader.sizes(3))


def read_distributions(path: StrPath, floor: float, floor_zeros: bool) -> np.ndarray:
    """Reads `mixture_weights` or `transition_matrices`, which hold counts, as floored probabilities."""
    counts = read_array(path).astype(np.float64)
    if counts.min() < 0:
        raise Error(f"{path}: it holds a negative count. Copy the model again from its source.")

    def normalized(values: np.ndarray) -> np.ndarray:
        return values / np.maximum(values.sum(axis=2, keepdims=True), 1e-300)

    return normalized(np.where(floor_zeros | (counts > 0), np.maximum(normalized(counts), floor), 0))


def read_sendump(path: StrPath, streams: int) -> np.ndarray:
    """Reads quantized mixture weights as uint8 costs [streams, Gaussians, senones]."""
    reader = BinaryReader(path, "Sphinx sendump")
    if not 0 < reader.integer() < 1000:
        reader.byte_order = ">"
    reader.position = 0
    header = {}
    while entry := reader.sized_text():
        name, _, value = entry.rstrip("\0").partition(" ")
        if value.isdecimal():
            header[name] = int(value[:12])
    if clusters := header.get("cluster_count", 0):
        gaussians, senones = header.get("mixture_count", 0), header.get("model_count", 0)
        if clusters not in (15, 16) or header.get("cluster_bits") != 4:
            reader.fail(f"it has {clusters} clusters, and only 4-bit tables of 15 or 16 are known")
        if not gaussians or not senones:
            reader.fail("its header lacks mixture_count or model_count")
        levels, pairs = reader.array("u1", 16), (senones + 1) // 2
        packed = reader.array("u1", streams * gaussians * pairs).reshape(streams, gaussians, pairs)
        indices = np.stack([packed & 15, packed >> 4], axis=-1).reshape(streams, gaussians, 2 * pairs)
        return levels[indices[:, :, :senones]]
    gaussians, senones = reader.sizes(2)
    if not gaussians or not senones:
        reader.fail("it holds no weights")
    return reader.array("u1", streams * gaussians * senones).reshape(streams, gaussians, senones)


def read_feature_parameters(path: StrPath) -> dict[str, tuple[int, str]]:
    """Reads `feat.params`: each setting's line and value, by its name without the dash."""
    settings: dict[str, tuple[int, str]] = {}
    for number, line in text_lines(path, always_utf8=True):
        fields = line.partition("#")[0].split()
        if len(fields) % 2 or not all(name.startswith("-") for name in fields[::2]):
            raise Error(f"{path}:{number}: expected '-name value'. Mend the line.")
        settings |= {name[1:]: (number, value) for name, value in zip(fields[::2], fields[1::2], strict=True)}
    return settings
