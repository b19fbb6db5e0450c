"""Probing files of any small model. KenLM's Python module cannot write them, but it checks these by reading them."""

import math
import struct

import kenlm

from lvwfst.formats._bits import word_hashes
from lvwfst.formats.kenlm_header import MAGIC
from tests.formats.checks import written

KINDS = ("probing", "trie", "trie-compressed", "trie-quantized", "trie-quantized-compressed")


def kenlm_cost(path, sentences):
    """Summed here, as KenLM's own sum is in single precision."""
    model = kenlm.Model(str(path))
    return [-math.log(10) * sum(score for score, _, _ in model.full_scores(" ".join(words))) for words in sentences]


def _table(entries, size):
    """`entries` maps a key to the bytes after it."""
    buckets = [None] * max(len(entries) + 1, int(1.5 * len(entries)))
    for key, value in entries.items():
        at = key % len(buckets)
        while buckets[at]:
            at = (at + 1) % len(buckets)
        buckets[at] = struct.pack("<Q", key) + value
    return b"".join(bucket or bytes(8 + size) for bucket in buckets)


def write_probing(path, ngrams, encoding="utf-8"):
    """`ngrams` is as for `arpa_text`, and has every prefix and suffix."""
    ngrams = {("<unk>",): (-100, 0)} | ngrams
    order, words = max(map(len, ngrams)), [ngram[0] for ngram in ngrams if len(ngram) == 1]
    prefixes, suffixes = {ngram[:-1] for ngram in ngrams}, {ngram[1:] for ngram in ngrams}

    def key(ngram):
        found = words.index(ngram[-1])
        for word in ngram[-2::-1]:
            found = (found * 8978948897894561157 ^ (1 + words.index(word)) * 17894857484156487943) % 2**64
        return found

    def weights(ngram):
        probability, backoff = ngrams[ngram]
        if len(ngram) == order:
            return struct.pack("<f", probability)
        flagged = abs(probability) if ngram in suffixes else probability
        return struct.pack("<ff", flagged, backoff or (0.0 if ngram in prefixes else -0.0))

    levels = [[ngram for ngram in ngrams if len(ngram) == length] for length in range(1, order + 1)]
    head = (MAGIC + b" format version 5\n").ljust(56, b"\0") + struct.pack("<3f3IQ", 0, 1, -0.5, 1, 2**32 - 1, 0, 1)
    head += struct.pack(f"<B3xfi?3xI{order}Q4x", order, 1.5, 0, True, 0, *map(len, levels))
    names = [word.encode(encoding) for word in words]
    ids = {int(hashed): struct.pack("<I", number) for number, hashed in enumerate(word_hashes(names))}
    # The table has room for <unk>, which is not entered.
    table = _table(dict([*list(ids.items())[1:], (0, bytes(4))]), 4)
    parts = [head, struct.pack("<II", 0, len(words)), table, *map(weights, levels[0]), bytes(8)]
    for level in levels[1:]:
        parts.append(_table({key(ngram): weights(ngram) for ngram in level}, 4 if level is levels[-1] else 8))
    return written(path, b"".join([*parts, *(name + b"\0" for name in names)]))
