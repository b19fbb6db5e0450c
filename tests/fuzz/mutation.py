"""An input is the number of a sample and then a file's content. This changes the content as text formats need it."""

import copy
import json
import random
import re

import atheris

from tests.formats.damage import damaged
from tests.graph.test_damage import ODD_VALUES

NUMBER_BYTES = 2
_FIELD = re.compile(rb'"[^"\n]*"|[\w.+-]+')
_ODD_VALUES = [*ODD_VALUES, "a\nb", "\ud800", 10**400]
_ODD_FIELDS = [
    *b"0 1 -1 2 255 65536 2147483647 2147483648 -2147483649 9223372036854775808 0.0 -0.0 0.5 1_0 1e-45 1e-320".split(),
    *b"1e9 1e29 -1e29 3e38 -3e38 1e308 1e999 nan inf -inf NaN Infinity -Infinity null true [] {} [[]] [0]".split(),
    *rb'"" "\n" "\ud800" "\u0000" {"a":{}} <eps> <s> </s> <unk> #0 \ %s'.split(),
    b"9" * 400,
    b"9" * 4400,  # More digits than `int` takes
    # Digits that `int` takes and that it does not, blanks and line breaks beyond ASCII, and letters whose case is odd
    *(letter.encode() for letter in "٣²½\xa0\u2028\x85\x1c\x0c\ufeffİßŉǅ\u0301一😀▁"),
]


def input_of(number, content):
    return number.to_bytes(NUMBER_BYTES, "little") + content


def parts_of(data):
    return int.from_bytes(data[:NUMBER_BYTES], "little"), data[NUMBER_BYTES:]


def _place_in(holder, rng):
    """A list or dict, and a key of it. It walks down from the top, so that a long table gets no more than its share."""
    key = rng.choice(list(holder) if isinstance(holder, dict) else range(len(holder)))
    goes_on = isinstance(holder[key], dict | list) and holder[key] and rng.random() < 0.85
    return _place_in(holder[key], rng) if goes_on else (holder, key)


def _with_odd_value(content, rng):
    """Still JSON, if it was. Otherwise it is as it was."""
    try:
        whole = [json.loads(content)]
        (holder, key), (other, other_key) = _place_in(whole, rng), _place_in(whole, rng)
        holder[key] = copy.deepcopy(other[other_key] if rng.random() < 0.2 else rng.choice(_ODD_VALUES))
        if holder is not whole and rng.random() < 0.1:
            del holder[key]
        return json.dumps(whole[0], separators=",:").encode()
    except (RecursionError, ValueError):
        return content


def _changed(content, rng):
    """libFuzzer changes bytes, which seldom turns a number in a text into one of a very different size."""
    if content.startswith(b"{") and rng.random() < 0.7 and (changed := _with_odd_value(content, rng)) != content:
        return changed
    if rng.random() < 0.5 and (fields := [found.span() for found in _FIELD.finditer(content)]):
        start, end = rng.choice(fields)
        start = end if rng.random() < 0.1 else start
        return content[:start] + rng.choice(_ODD_FIELDS) + content[end:]
    return damaged(content, rng)


def mutated(seeds, data, most_bytes, random_seed):
    """Changes `data`, which libFuzzer has chosen for the branches that it reaches."""
    rng = random.Random(random_seed)
    # Most of a corpus is refused early, each input by another check. The seeds lead to the code after the checks.
    number, content = parts_of(rng.choice(seeds) if rng.random() < 0.25 else data)
    content = _changed(content, rng) if rng.random() < 0.5 else atheris.Mutate(content, most_bytes - NUMBER_BYTES)
    return input_of(number, content)[:most_bytes]


def repeatable(seeds, rng, data, most_bytes, random_seed):
    """Ignores libFuzzer's choice. That varies even with a fixed seed, as threads and addresses change the branches."""
    number, content = parts_of(rng.choice(seeds))
    for _ in range(rng.choice([1, 1, 2])):
        content = _changed(content, rng)
    return input_of(number, content)[:most_bytes]
