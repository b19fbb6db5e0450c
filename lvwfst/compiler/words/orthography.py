"""Spells words in a CTC model's characters or word pieces."""

import unicodedata
from collections.abc import Container, Iterable, Iterator, Sequence
from itertools import islice

import numpy as np

from lvwfst.base.writing import IDEOGRAPH, has_unspaced
from lvwfst.compiler.words.pronunciations import Pronunciations
from lvwfst.graph.checks import MAX_PHONES_IN_WORD
from lvwfst.text.casing import NOT_TURKISH, TURKISH, casing_language, lower, lower_key, upper
from lvwfst.tokens.schemes.scheme import SPACE, TokenScheme
from lvwfst.tokens.token_set import SPECIAL
from lvwfst.tokens.tokenizer import Tokenizer
from lvwfst.tokens.word_edges import WordEdges

# Without its tokenizer, a word gets this many of its shortest spellings.
MAX_GUESSES = 3
# Is put before a word, to learn how a tokenizer cuts it inside a sentence.
_EARLIER_WORD = "a"
Spelling = tuple[int, ...]


def _count_letters(text: str) -> int:
    return sum(map(str.isalnum, unicodedata.normalize("NFKD", text)))


class Speller:
    """Gives a word its usual cuts: the tokenizer's, or else the shortest. `Cutter` adds all the others to a graph."""

    def __init__(self, edges: WordEdges, tokenizer: Tokenizer | None = None, spells_unmarked: bool = True) -> None:
        """Without `spells_unmarked`, a word keeps its mark even where the graph would take it without one."""
        self._spells_unmarked = spells_unmarked and edges.unmarked_starts
        self._scheme = edges.scheme
        self._unmarked_starts = edges.unmarked_starts
        self._tokenizer = tokenizer
        self._earlier_tokens = len(tokenizer(self._scheme.for_tokenizer(_EARLIER_WORD))) if tokenizer else 0
        columns = np.flatnonzero(edges.is_piece).tolist()
        # Of two tokens with one text, such as a and <0x61>, a tokenizer uses the plainer.
        columns.sort(key=lambda column: (-len(self._scheme.tokens[column]), -column))
        self._by_text = {self._scheme.texts[column]: column for column in columns}
        self._by_name = {name: column for column, name in enumerate(self._scheme.tokens) if self._scheme.texts[column]}
        self._longest = max(map(len, self._by_text), default=1)
        # Where each word has one spelling, a letter at a time is much faster than a search.
        is_plain = not (self._scheme.has_pieces or self._scheme.trail or tokenizer)
        self._by_letter = {self._scheme.letters[column]: column for column in columns} if is_plain else {}
        self.letters = letters = "".join(self._scheme.letters)
        self._has_turkish_letters = "ı" in letters or "İ" in letters
        # A model of capitals may keep the small ß among them.
        in_capitals = letters.replace("ß", "").isupper()
        self._capital_sharp_s = "ẞ" if "ẞ" in letters else "ß" if "ß" in letters and in_capitals else "SS"

    def spell_words(self, words: Sequence[str], vocabulary: Container[str]) -> Pronunciations:
        """A word that cannot be spelled is left out. None is spelled as another word of the `vocabulary`."""
        language = casing_language(words) or NOT_TURKISH
        table = {word: dict.fromkeys(self.spellings(word, vocabulary, language), 0.0) for word in words}
        return {word: variants for word, variants in table.items() if variants}

    def spellings(self, word: str, vocabulary: Container[str] = (), language: str | None = None) -> list[Spelling]:
        """One word cannot tell its `language`. Without one, a model with Turkish letters gets both kinds of i."""
        if len(word) >= MAX_PHONES_IN_WORD or SPECIAL.fullmatch(word):
            return []
        texts = self._cases(word, vocabulary, language)
        if language is None and self._has_turkish_letters:
            texts = dict.fromkeys([*texts, *self._cases(word, vocabulary, TURKISH)])
        found = [one for text in texts for one in self._spellings_of(text)]
        if not found:
            others = (word, upper(word), lower(word), lower_key(word))
            found = next(filter(None, map(self._spellings_of, others)), [])
        return [one for one in found if 0 < len(one) <= MAX_PHONES_IN_WORD]

    def writes(self, word: str) -> bool:
        """Whether the model may write it just as it stands."""
        return bool(self.spellings(word))

    def _upper(self, word: str, language: str | None) -> str:
        if "ß" in word:
            return self._capital_sharp_s.join(upper(part, language) for part in word.split("ß"))
        return upper(word, language)

    def _cases(self, word: str, vocabulary: Container[str], language: str | None) -> Iterable[str]:
        """The letter cases in which the model may write a word."""
        if self._scheme.case == "both":
            small, initial = lower(word, language), upper(word[:1], language)
            others = (small, initial + small[1:], initial + word[1:], self._upper(word, language))
            return dict.fromkeys([word, *(other for other in others if other not in vocabulary)])
        own = self._upper(word, language) if self._scheme.case == "upper" else lower(word, language)
        # Bytes can write a name's capital, even where no piece has one.
        return (own,) if word.islower() or word.isupper() else dict.fromkeys((own, word))

    def _spellings_of(self, text: str) -> list[Spelling]:
        if self._by_letter and None not in (columns := tuple(map(self._by_letter.get, text))):
            return [columns]  # type: ignore[list-item]
        found = []
        for apart in self._with_ideographs_apart(text):
            tokenized = self._tokenized(apart, self._tokenizer) if self._tokenizer else []
            found += tokenized
            for form in self._forms_to_guess(apart, bool(tokenized)):
                found += self._guesses(form)
        if self._unmarked_starts:
            # A space that stands alone is a filler.
            found = [one[1:] if self._scheme.texts[one[0]] == SPACE else one for one in found]
        return found

    def _with_ideographs_apart(self, text: str) -> Iterator[str]:
        yield text
        if not text.isascii() and self._scheme.parts_ideographs:
            apart = " ".join(IDEOGRAPH.sub(r" \g<0> ", text).split())
            if apart != text:
                yield apart

    def _forms_to_guess(self, text: str, is_tokenized: bool) -> Iterator[bytes]:
        """A tokenizer that is given a word alone cannot tell how it is cut where no space comes before it."""
        scheme = self._scheme
        encoded = scheme.encode(text)
        if not is_tokenized:
            yield scheme.lead + encoded + scheme.trail
        is_known = is_tokenized and not scheme.marks_first_word and not has_unspaced(text)
        if scheme.lead and self._spells_unmarked and not is_known:
            yield encoded

    def _tokenized(self, text: str, tokenizer: Tokenizer) -> list[Spelling]:
        """As an utterance's first word, and as a later one."""
        prepared = self._scheme.for_tokenizer
        cuts = [tokenizer(prepared(text))]
        if self._spells_unmarked:
            cuts.append(tokenizer(prepared(f"{_EARLIER_WORD} {text}"))[self._earlier_tokens :])
        found = []
        for names in cuts:
            # A model of characters has its own separator for SentencePiece's.
            names = [name for name in names if self._scheme.lead or name != "▁"]
            columns = tuple(self._by_name.get(unicodedata.normalize("NFC", name), -1) for name in names)
            if columns and -1 not in columns and self._keeps_letters(columns, text):
                found.append(columns)
        return found

    def _keeps_letters(self, columns: Spelling, text: str) -> bool:
        """A tokenizer may change case and accents. But one without an unknown token drops a letter that it lacks."""
        written = self._scheme.text_of(columns).decode(errors="ignore").strip()
        return written == text or _count_letters(written) >= _count_letters(text)

    def _guesses(self, text: bytes) -> list[Spelling]:
        """The shortest spellings. Tokenizers number their pieces from the likeliest, so low columns break a tie."""
        if self._scheme.takes_longest_piece and (longest_first := self._longest_first(text)):
            return [longest_first]
        best: list[list[Spelling]] = [[()]]
        for end in range(1, len(text) + 1):
            ways = [
                (*way, self._by_text[text[start:end]])
                for start in range(max(0, end - self._longest), end)
                if best[start] and text[start:end] in self._by_text
                for way in best[start]
            ]
            best.append(sorted(ways, key=lambda way: (len(way), sum(way)))[:MAX_GUESSES] if len(ways) > 1 else ways)
        return best[-1]

    def _longest_first(self, text: bytes) -> Spelling:
        columns = []
        while text:
            size = next((size for size in range(self._longest, 0, -1) if text[:size] in self._by_text), 0)
            if not size:
                return ()
            columns.append(self._by_text[text[:size]])
            text = text[size:]
        return tuple(columns)


def needs_unmarked_starts(scheme: TokenScheme, words: Iterable[str], tokenizer: Tokenizer | None) -> bool:
    """Whether the model may write one of these words without the space that would come before it."""
    if not (scheme.lead or scheme.separators):
        return False
    if not scheme.marks_first_word:
        return True
    texts = dict(zip(scheme.tokens, scheme.texts, strict=True))
    sample = next((letters for letters in scheme.letters if letters.isalpha()), "a")
    if scheme.lead and tokenizer and not all(texts.get(name, SPACE)[:1] == SPACE for name in tokenizer(sample)[:1]):
        return True
    speller = Speller(WordEdges(scheme, True))
    return any(has_unspaced(word) and speller.spellings(word) for word in words)


def is_spelling(table: Pronunciations, scheme: TokenScheme) -> bool:
    """Whether a lexicon writes its words out, as opposed to giving their sounds."""
    sample = list(islice(table.items(), 0, None, max(1, len(table) // 500)))
    written = sum(
        scheme.folded(scheme.text_of(next(iter(variants)))).replace(SPACE, b"") == scheme.folded(word)
        for word, variants in sample
    )
    return written >= 0.9 * len(sample)
