"""Where the files of the built-in English model are."""

import importlib.util
from pathlib import Path

from lvwfst.base.problems import Error, StrPath

BUILT_IN = "en-us"
_FILES = {"model": "en-us", "lexicon": "cmudict-en-us.dict", "lm": "en-us.lm.bin"}


def is_built_in(name: object) -> bool:
    return isinstance(name, str) and name == BUILT_IN


def built_in_path(part: str) -> Path:
    """The built-in "model", "lexicon" or "lm". The pocketsphinx package holds them; it is never imported."""
    package = importlib.util.find_spec("pocketsphinx")
    if package is None or package.origin is None:
        raise Error(f"{BUILT_IN}: its files come with the pocketsphinx package. Run `pip install pocketsphinx`.")
    return Path(package.origin).parent / "model" / "en-us" / _FILES[part]


def part_path(name: StrPath, part: str) -> StrPath:
    """Lets `en-us` stand for the built-in "model", "lexicon" or "lm"."""
    return built_in_path(part) if is_built_in(name) else name
