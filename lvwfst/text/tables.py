"""Lets tables of words be written compactly."""


def word_table(text: str) -> dict[str, str]:
    """Entries stand between commas. Each is a written form, and then its words."""
    return dict(entry.strip().split(" ", 1) for entry in text.split(","))


def word_set(text: str) -> frozenset[str]:
    return frozenset(text.split())


def word_list(text: str) -> list[str]:
    return text.split()
