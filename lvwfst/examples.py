"""A toy CTC recognizer that needs no files, for trying things out. It knows "lights on" and "lights off".

TOKENS lists its tokens: the blank, the word separator, and the letters a to z.

Example:
    >>> from lvwfst import examples
    >>> examples.decoder().decode_scores(examples.scores("lights off")).text
    'lights off'
"""

from string import ascii_lowercase

import numpy as np

from lvwfst.base.problems import Error
from lvwfst.compiler.api import compile_graph
from lvwfst.decoding.decoder import Decoder
from lvwfst.graph.graph import Graph
from lvwfst.lattice.lattice import Lattice
from lvwfst.lm.language_model import LanguageModel

__all__ = ["TOKENS", "decoder", "graph", "lattice", "scores"]

TOKENS = ("<blk>", "|", *ascii_lowercase)
_LEAD = 10


def graph() -> Graph:
    """Its graph, with a trigram and a closed vocabulary.

    Example:
        >>> from lvwfst import examples
        >>> examples.graph().words[3:]
        ['lights', 'off', 'on']
    """
    return compile_graph(tokens=TOKENS, lm=LanguageModel.train(["lights on", "lights off"]), closed_vocabulary=True)


def decoder() -> Decoder:
    """A decoder over that graph.

    Example:
        >>> from lvwfst import examples
        >>> examples.decoder().options["search"]
        'static'
    """
    return Decoder(graph())


def scores(text: str) -> np.ndarray:
    """Made-up log probabilities, float32 [frames, tokens], with a frame for each letter and a blank after it.

    Args:
        text: Letters from a to z, and spaces.

    Example:
        >>> from lvwfst import examples
        >>> examples.scores("on").argmax(axis=1).tolist()
        [16, 0, 15, 0]
    """
    if odd := set(text) - {" ", *ascii_lowercase}:
        raise Error(f"the toy model has no token for {min(odd)!r}. Give letters from a to z, and spaces.")
    columns = [column for letter in text.replace(" ", "|") for column in (TOKENS.index(letter), 0)]
    logits = _LEAD * np.eye(len(TOKENS), dtype=np.float32)[columns]
    return logits - np.logaddexp.reduce(logits, axis=1, keepdims=True)


def lattice() -> Lattice:
    """The lattice of speech that is a little more like "lights on" than like "lights off".

    Example:
        >>> from lvwfst import examples
        >>> examples.lattice().best().text
        'lights on'
    """
    on, off = scores("lights on "), scores("lights off")
    on[-2] = on[-1]
    found = Decoder(graph(), lattices=True).decode_scores(0.6 * np.exp(on) + 0.4 * np.exp(off), id="lights").lattice
    assert found
    return found
