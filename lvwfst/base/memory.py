"""How much memory a job may take, and how much it has taken."""

import re

from lvwfst.base.cgroups import memory_left
from lvwfst.base.problems import Error, OptionError, byte_size, option


def parse_size(size: float | str) -> int:
    """Reads sizes such as 800M or 1.5G. A bare number is bytes."""
    match = re.fullmatch(r"(\d{1,15}(?:\.\d*)?) ?([KMGT]?)I?B?", str(size).upper())
    if not match:
        raise OptionError(f"{option('max_memory', size)}: give a size such as 800M or 4G.")
    return int(float(match[1]) * 1024 ** " KMGT".index(match[2] or " "))


def free_memory() -> int:
    """The bytes that the machine has free, or that a container's limit leaves if those are fewer."""
    # Decoding imports this module too, and need not pay for psutil.
    import psutil

    return int(min(psutil.virtual_memory().available, memory_left()))


class MemoryLimit:
    """Covers what a job adds to the process. Without `max_memory`, it is the free memory."""

    def __init__(self, max_memory: int | str | None = None) -> None:
        import psutil

        self.size = free_memory() if max_memory is None else parse_size(max_memory)
        self.name = "the free memory" if max_memory is None else option("max_memory")
        self._process = psutil.Process()
        self._baseline = self._held()

    def _held(self) -> int:
        """Mapped files do not count, as the system takes their pages back at need."""
        memory = self._process.memory_info()
        return int(memory.rss - getattr(memory, "shared", 0))

    @property
    def used(self) -> int:
        return self._held() - self._baseline

    @property
    def left(self) -> int:
        return max(self.size - self.used, 0)

    def require(self, size: int, what: str, remedy: str, error: type[Error] = Error) -> None:
        if size > self.left:
            raise error(
                f"{what} would take about {byte_size(self.used + size)}, and {self.name} is {byte_size(self.size)}. "
                f"{remedy}."
            )
