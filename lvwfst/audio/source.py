"""The bytes of a recording, with a look ahead that works on pipes too."""

import io
import math
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO

_COPY_BYTES = 1 << 20


class Source:
    """A file, a pipe or bytes. A `live` one is passed on in short pieces, as it arrives."""

    def __init__(self, file: IO[bytes] | bytes, live: bool = False) -> None:
        self._file = io.BytesIO(file) if isinstance(file, bytes) else file
        self.live = live
        self._ahead = b""  # Read from the file, and not yet taken
        self._has_ended = False  # A terminal would wait again after its end.
        self.seekable = hasattr(self._file, "seekable") and self._file.seekable() and self._file.tell() == 0

    def peek(self, size: int) -> bytes:
        """Fewer only at the end."""
        while len(self._ahead) < size and not self._has_ended:
            more = self._file.read(size - len(self._ahead))
            self._ahead += more
            self._has_ended = not more
        return self._ahead[:size]

    def read(self, size: int) -> bytes:
        if size < 0:
            raise ValueError("a size is negative")
        taken = self.peek(size)
        self._ahead = self._ahead[size:]
        return taken

    def read_some(self, most: int) -> bytes:
        """Waits for one byte at most."""
        if not self._ahead and not self._has_ended:
            self._ahead = getattr(self._file, "read1", self._file.read)(most)
            self._has_ended = not self._ahead
        return self.read(min(most, len(self._ahead)))

    def put_back(self, data: bytes) -> None:
        self._ahead = data + self._ahead

    def parts(self, size: float = math.inf, part_size: int = _COPY_BYTES) -> Iterator[bytes]:
        """Takes the next `size` bytes."""
        while size and (part := self.read(int(min(size, part_size)))):
            size -= len(part)
            yield part

    def skip(self, size: float = math.inf) -> int:
        """Returns how many there were."""
        return sum(map(len, self.parts(size)))

    @contextmanager
    def as_file(self) -> Iterator[IO[bytes]]:
        """A file that can seek: this one from its start, or a temporary one with the rest of a pipe."""
        if self.seekable:
            self._file.seek(0)
            yield self._file
        else:
            with tempfile.TemporaryFile() as file:
                file.writelines(self.parts())
                file.seek(0)
                yield file
