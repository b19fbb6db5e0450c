"""KenLM's files of any small model. Its Python module cannot write them, but it checks these by reading them."""

import math
import struct
from bisect import bisect_left
from itertools import chain

import kenlm
import pywrapfst

from lvwfst.formats.ngram._bits import word_hashes
from lvwfst.formats.ngram.kenlm_header import MAGIC, PROBING, TRIE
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


def _head(structure, levels):
    head = (MAGIC + b" format version 5\n").ljust(56, b"\0") + struct.pack("<3f3IQ", 0, 1, -0.5, 1, 2**32 - 1, 0, 1)
    parameters = len(levels), 1.5, structure, True, structure >= TRIE
    return head + struct.pack(f"<B3xfi?3xI{len(levels)}Q4x", *parameters, *map(len, levels))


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
    names = [word.encode(encoding) for word in words]
    ids = {int(hashed): struct.pack("<I", number) for number, hashed in enumerate(word_hashes(names))}
    # The table has room for <unk>, which is not entered.
    table = _table(dict([*list(ids.items())[1:], (0, bytes(4))]), 4)
    parts = [_head(PROBING, levels), struct.pack("<II", 0, len(words)), table, *map(weights, levels[0]), bytes(8)]
    for level in levels[1:]:
        parts.append(_table({key(ngram): weights(ngram) for ngram in level}, 4 if level is levels[-1] else 8))
    return written(path, b"".join([*parts, *(name + b"\0" for name in names)]))


def _records(rows):
    """Each row lists its fields as a value and a width. The last only closes a range."""
    packed = size = 0
    for value, width in chain.from_iterable(rows):
        packed, size = packed | value % (1 << width) << size, size + width
    return packed.to_bytes((size + 7) // 8 + 8, "little")


def write_kenlm_trie(path, ngrams, quantized=False, compressed=False):
    """As for `write_probing`. Nothing is rounded: a codebook has room for all the weights of an order."""
    ngrams = {("<unk>",): (-100, 0)} | ngrams
    order, names = max(map(len, ngrams)), [ngram[0] for ngram in ngrams if len(ngram) == 1]
    hashes = dict(zip(names, word_hashes([name.encode() for name in names]).tolist(), strict=True))
    words = ["<unk>", *sorted(names[1:], key=hashes.get)]
    weights = {tuple(map(words.index, reversed(ngram))): pair for ngram, pair in ngrams.items()}
    levels = [sorted(key for key in weights if len(key) == length) for length in range(1, order + 1)]
    code_bits = (max(map(len, levels)) + 2).bit_length()

    def pointers(depth):
        return [*(bisect_left(levels[depth + 1], key) for key in levels[depth]), len(levels[depth + 1])]

    def float_bits(value):
        return struct.unpack("<I", struct.pack("<f", value))[0]

    data = _head(TRIE + quantized + 2 * compressed, levels)
    data += struct.pack(f"<{len(words)}Q8x", len(words) - 1, *map(hashes.get, words[1:]))
    if quantized:
        data += struct.pack("<3B5x", 2, code_bits, code_bits)
        for level, column in [(level, column) for level in levels[1:] for column in (0, 1)][:-1]:
            # The first two codes of a back-off are set aside for zero.
            data += struct.pack(f"<{2 + len(level)}f", -0.0, 0, *(weights[key][column] for key in level))
            data += bytes(4 * ((1 << code_bits) - 2 - len(level)))
    for key, pointer in zip([*levels[0], None], pointers(0), strict=True):
        data += struct.pack("<ffQ", *weights.get(key, (0, 0)), pointer)
    data += bytes(16)
    for depth, level in enumerate(levels[1:], 1):
        is_last, rows = depth == order - 1, []
        if compressed and not is_last:
            # With a limit of no bits kept apart, the table of high bits has one entry.
            data += bytes(8 + 8 + 7)
        for at, key in enumerate([*level, level[0]]):
            probability, backoff = map(float_bits, weights[key])
            fields = [(2 + at, code_bits)] * 2 if quantized else [(probability, 31), (backoff, 32)]
            fields = fields[:1] if is_last else [*fields, (pointers(depth)[at], len(levels[depth + 1]).bit_length())]
            rows.append([(key[-1], len(words).bit_length()), *fields])
        data += _records(rows)
    return written(path, data + "".join(f"{word}\0" for word in words).encode())


def without_words(path):
    """Makes a file what `build_binary -v` writes."""
    data = path.read_bytes()
    path.unlink()
    return written(path, data[:100] + b"\0" + data[101 : data.rindex(b"<unk>\0")])


def as_scorer(lm, dictionary):
    """DeepSpeech's package of a binary without words and a `pywrapfst` FST, whose arrays are aligned in the file."""
    const = pywrapfst.convert(dictionary, "const").write_to_string()
    head_size = 4 + 9 + 12 + 40
    arcs_start = head_size + 20 * dictionary.num_states()
    # An aligned FST has the version 1 and the flag 4.
    data = lm + struct.pack("<ii?dd", int.from_bytes(b"TRIE", "big"), 6, False, 0.93, 1.18)
    data += const[:25] + struct.pack("<ii", 1, 4) + const[33:head_size]
    for array in (const[head_size:arcs_start], const[arcs_start:]):
        data += bytes(-len(data) % 16) + array
    return data
