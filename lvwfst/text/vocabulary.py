"""The words that a normalizer leaves alone, and the letter case that it gives the others."""

from collections.abc import Callable, Collection, Iterator
from functools import cached_property, partial

from lvwfst.text.casing import CaseMatcher, casing_language, lower, upper
from lvwfst.text.tokens import TAG


class Vocabulary:
    def __init__(self, known: Collection[str], language: str | None, keeps_case: bool) -> None:
        self.known = known if isinstance(known, set | frozenset | dict) else frozenset(known)
        self.language, self.keeps_case = language, keeps_case

    def has_in_any_case(self, text: str) -> bool:
        return text in self.known or text in self._by_case

    @cached_property
    def _by_case(self) -> CaseMatcher:
        return CaseMatcher(self.known, self.language)

    @cached_property
    def has_only_capitals(self) -> bool:
        def words() -> Iterator[str]:
            return (word.replace("ß", "") for word in self.known if not TAG.fullmatch(word))

        # The first small letter settles it, so this is quick for most lexicons.
        return all(word == word.upper() for word in words()) and any(map(str.isupper, words()))

    @cached_property
    def in_case(self) -> Callable[[str], str]:
        """Gives its case to a word that the lexicon lacks."""
        if self.keeps_case:
            return str
        return partial(
            upper if self.has_only_capitals else lower, language=self.language or casing_language(self.known)
        )

    def twin(self, text: str) -> str | None:
        """The word for a text that the lexicon has in any case."""
        if text in self.known:
            return text
        twins = self._by_case.matches(text) or ("'" in text and self._by_case.matches(text.replace("'", "’")))
        if not twins:
            return None
        if self.keeps_case:
            return text.replace("'", "’") if "’" in twins[0] else text
        return twins[0] if len(twins) == 1 else max(sorted(twins), key=str.islower)

    def spelling(self, text: str) -> str:
        return self.twin(text) or self.in_case(text)
