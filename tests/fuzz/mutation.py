"""An input is the number of a sample and then a file's content. This changes the content as text formats need it."""

import copy
import json
import random
import re

import atheris

from tests.formats.damage import damaged
from tests.graph.test_damage import ODD_VALUES, places_in

NUMBER_BYTES = 2
_FIELD = re.compile(rb'"[^"\n]*"|[\w.+-]+')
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


def _with_odd_value(content, rng):
    """Still JSON, if it was. Otherwise it is as it was."""
    try:
        whole = [json.loads(content)]
        places = list(places_in(whole))
    except (RecursionError, ValueError):
        return content
    (holder, key), (other, other_key) = rng.choices(places, k=2)
    holder[key] = copy.deepcopy(rng.choice([*ODD_VALUES, "a\nb", "\ud800", 10**400, *[other[other_key]] * 5]))
    if holder is not whole and rng.random() < 0.1:
        del holder[key]
    return json.dumps(whole[0], separators=",:").encode()


def mutated(seeds, data, most_bytes, random_seed):
    """libFuzzer changes bytes, which seldom turns a number in a text into one of a very different size."""
    rng = random.Random(random_seed)
    # Most of a corpus is refused early, each input by another check. The seeds lead to the code after the checks.
    number, content = parts_of(rng.choice(seeds) if rng.random() < 0.25 else data)
    choice = rng.random()
    if choice < 0.6 and content.startswith(b"{") and (changed := _with_odd_value(content, rng)) != content:
        content = changed
    elif choice < 0.25 and (fields := [found.span() for found in _FIELD.finditer(content)]):
        start, end = rng.choice(fields)
        start = end if rng.random() < 0.1 else start
        content = content[:start] + rng.choice(_ODD_FIELDS) + content[end:]
    elif choice < 0.45:
        content = damaged(content, rng)
    else:
        content = atheris.Mutate(content, most_bytes - NUMBER_BYTES)
    return input_of(number, content)[:most_bytes]
