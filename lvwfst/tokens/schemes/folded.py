"""The units of a folded graph, which are no model's tokens: the bytes of text in lower case."""

from lvwfst.tokens.schemes.scheme import TokenScheme

_NAMES = [chr(byte) if 0x20 < byte < 0x7F else f"<0x{byte:02X}>" for byte in range(256)]
_NAMES[ord(" ")] = "<space>"
NUM_FOLDED_UNITS = len(_NAMES) + 1


class FoldedBytes(TokenScheme):
    """A unit's number is its byte, and the space parts words. The last unit is a blank, which nothing reads."""

    name = "folded"
    summary = "the bytes of folded text"

    def __init__(self) -> None:
        super().__init__([*_NAMES, "<blk>"], blank=len(_NAMES))

    def is_special(self, token: str) -> bool:
        return token == self.tokens[self.blank]

    def read(self, token: str) -> bytes:
        return bytes([_NAMES.index(token)])

    def encode(self, text: str) -> bytes:
        return text.encode()
