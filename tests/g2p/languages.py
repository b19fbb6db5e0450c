"""Made-up languages whose spelling is regular, so that the right pronunciation of any word is known."""

import random
import re

# Georgian, with a digraph, a letter of two phones, a silent one, and one that depends on its neighbour
_RULES = {
    "სჰ": "ʃ", "კ(?=[ეი])": "t͡ʃ", "კ": "kʰ", "ქ": "kʰ s", "ჸ": "", "ს": "s", "მ": "m", "ტ": "tʼ", "რ": "r",
    "ა": "a1", "ე": "e", "ი": "iː", "ო": "o",
}  # fmt: skip


def georgian_phones(word):
    pattern, sounds = "|".join(f"({rule})" for rule in _RULES), list(_RULES.values())
    return " ".join(sound for found in re.finditer(pattern, word) if (sound := sounds[found.lastindex - 1]))


def georgian(count, seed=0):
    rng, words = random.Random(seed), {}
    while len(words) < count:
        syllables = [rng.choice(["სჰ", *"კქჸსმტრ"]) + rng.choice("აეიო") for _ in range(rng.randint(2, 4))]
        words["".join(syllables)] = None
    return {word: [georgian_phones(word)] for word in words}


def syllabic(readings, count, seed=0):
    """Words of two or three characters, each of which has one reading."""
    rng, words = random.Random(seed), {}
    while len(words) < count:
        word = "".join(rng.choices(list(readings), k=rng.randint(2, 3)))
        words[word] = [" ".join(map(readings.get, word))]
    return words


def noisy(rng, count):
    """Short words with no rule at all, so that every letter has many readings."""
    spellings = ("".join(rng.choices("abc", k=rng.randint(1, 5))) for _ in range(count))
    return {word: [" ".join(rng.choices("XY", k=max(1, len(word) + rng.randint(-2, 1))))] for word in spellings}


def best(g2p, words):
    return {word: [" ".join(guesses[0].phones)] for word, guesses in g2p.apply(list(words)).items()}
