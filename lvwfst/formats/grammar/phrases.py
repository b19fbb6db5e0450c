"""A plain list of phrases, one a line."""

import math
import re
from collections.abc import Callable, Sequence

from lvwfst.base.problems import Error, StrPath, option
from lvwfst.formats.grammar.word_acceptor import AcceptorParts, WordAcceptor, is_spoken, numbered_fields

# Any text is a list of phrases, so the likely mistakes have to be recognized.
_OTHER_KINDS = {
    r"\\data\\[ \t]*$": "an ARPA language model. Give it as {lm}",
    r"<\?xml|<grammar\b|#ABNF\b|\$\w+[ \t]*=": "an SRGS grammar. Rewrite it as JSGF",
    r"\S+[ \t]*::=": "a BNF grammar. Rewrite it as JSGF",
    r"""[\[{][ \t]*(?:["'{]|$)""": "JSON. Write one phrase a line, without quotes",
}
_JSGF_SIGNS = re.compile(r"[|={}]")
# Turns the tokens of a written phrase into spoken words.
SpokenForm = Callable[[Sequence[str]], Sequence[str]]


def parse_phrases(path: StrPath, text: str, spoken: SpokenForm = list) -> WordAcceptor:
    """A prefix tree in which all distinct phrases are equally likely."""
    for pattern, kind in _OTHER_KINDS.items():
        if found := re.search(rf"^[ \t]*(?:{pattern})", text, re.MULTILINE):
            line = text.count("\n", 0, found.start()) + 1
            raise Error(f"{path}:{line}: this looks like {kind.format(lm=option('lm'))}.")
    children: dict[tuple[int, str], int] = {}
    ends = set()
    for line, words in numbered_fields(text):
        if sign := _JSGF_SIGNS.search("".join(words)):
            raise Error(
                f"{path}:{line}: a phrase cannot hold '{sign[0]}'. "
                "Write each phrase on a line of its own, or start the file with #JSGF V1.0; if it is JSGF."
            )
        state, written = 0, list(filter(is_spoken, words))
        said = spoken(written)
        # A rule of dashes is no empty phrase.
        if written and not said:
            continue
        for word in said:
            state = children.setdefault((state, word), len(children) + 1)
        ends.add(state)
    if not children:
        raise Error(f"{path}:1: there are no phrases here. Write one a line.")
    parts, cost = AcceptorParts(0), math.log(len(ends))
    for (source, word), target in children.items():
        parts.add(source, word, 0 if source else cost, target)
    for state in ends:
        parts.set_final(state, 0 if state else cost)
    return parts.build()
