"""The coffee orders of Picovoice's speech-to-intent benchmark: their audio, their noise, and when one is right."""

import json
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile

from lvwfst.text.normalizer import Normalizer

_NORMALIZER = Normalizer("en")
_FRAME = 2048  # Samples, over which that benchmark measures loudness
_AMOUNT = "(?:(?:a (?:little )?bit of|some|a lot of|lots of) )?"
_SLOTS = {
    "size": "small|medium(?! roast)|large|\\w+ ounce",
    "roast": "\\w+ roast",
    "numberOfShots": "\\w+ shot",
    "coffeeDrink": "americano|cappuccino|espresso|latte|(?:iced )?mocha|(?:(?:drip|house|iced) )?coffee",
    "milkAmount": _AMOUNT + "(?:(?:(?:skim|whole|soy|almond) )?milk|cream)",
    "sugarAmount": _AMOUNT + "(?:(?:brown )?sugar|sweetener)",
}


class Order(NamedTuple):
    id: str
    samples: np.ndarray  # float32 [samples], at 16 kHz
    slots: dict[str, str]

    def is_right(self, text: str) -> bool:
        """Whether each labelled slot has its value in this transcript."""
        found = {slot: match[0] for slot, pattern in _SLOTS.items() if (match := re.search(pattern, text))}
        return all(found.get(slot) == value.strip() for slot, value in self.slots.items())


def spoken(text: str) -> str:
    """A model's written text as the words of an order, so that "12-ounce" is twelve ounce."""
    return " ".join(_NORMALIZER.words(text)).replace("-", " ")


def grammar(corpora: Path) -> Path:
    return corpora / "coffee" / "orders.gram"


def orders(corpora: Path, part: str) -> list[Order]:
    folder = corpora / "coffee" / part
    rows = (line.split(maxsplit=1) for line in (folder / "slots").read_text().splitlines())
    return [Order(name, _samples(folder / "audio" / f"{name}.flac"), json.loads(slots)) for name, slots in rows]


def kitchen(corpora: Path) -> np.ndarray:
    return _samples(corpora / "coffee" / "kitchen.flac")


def in_noise(clean: list[Order], noise: np.ndarray, decibels: float) -> list[Order]:
    """Each gets its own stretch of the noise, whose loudest frame is this much below the speech's."""
    random = np.random.default_rng(0)
    noisy = []
    for order in clean:
        start = random.integers(len(noise) - len(order.samples))
        stretch = noise[start : start + len(order.samples)]
        gain = np.sqrt(_loudest_energy(order.samples) / _loudest_energy(stretch) / 10 ** (decibels / 10))
        mixed = order.samples + gain * stretch
        noisy.append(order._replace(samples=(0.5 * mixed / np.abs(mixed).max()).astype(np.float32)))
    return noisy


def _samples(path: Path) -> np.ndarray:
    return soundfile.read(path, dtype="float32")[0]


def _loudest_energy(samples: np.ndarray) -> float:
    frames = samples[: len(samples) // _FRAME * _FRAME].reshape(-1, _FRAME)
    return float(np.square(frames).sum(axis=1).max())
