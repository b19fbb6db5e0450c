"""Text that a real tokenizer has cut into tokens reaches the words of a folded graph, in every scheme."""

import random

import pytest

from lvwfst import Decoder, compile_graph
from tests.tokens.samples import CASES, SYLLABLES, without_needless_spaces
from tests.tokens.test_schemes import as_written, problem, sure_scores


@pytest.mark.parametrize(
    ("case", "unspaced"), [*((case, False) for case in CASES), *((case, True) for case in CASES if "jamo" not in case)]
)
def test_words_inside_and_outside_the_lm(case, unspaced, tmp_path, monkeypatch):
    if unspaced:
        # Its letters, like jamo, share their first byte with an unspaced script, and then need no space either.
        monkeypatch.setitem(SYLLABLES, "Devanagari", SYLLABLES["Latin"])
    text, lm, sample = problem(case, unspaced, tmp_path, write_case=str.title)
    rng = random.Random(0)
    languages = [
        ({"lm": lm, "closed_vocabulary": True}, text.known),
        ({"lm": lm}, text.known + text.others),
        ({"lm": "none"}, text.known + text.others),
    ]
    for language, vocabulary in languages:
        graph = compile_graph(tokens=sample.file, fold=True, **language)
        assert not graph.missing_words
        decoder = Decoder(graph)
        for _ in range(10):
            words = text.sentence(rng, vocabulary)
            written = as_written([rng.choice([str, str.title])(word) for word in words], sample, rng)
            result = decoder.decode_scores(sure_scores(sample, written, rng))
            found = " ".join(word.word for word in result.words)
            assert without_needless_spaces(found) == without_needless_spaces(" ".join(words))
            if language["lm"] is lm:
                assert [word.unknown for word in result.words] == [word.word not in text.known for word in result.words]
