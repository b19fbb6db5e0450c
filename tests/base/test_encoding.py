"""The `encoding` of a public function reaches each file that the call reads, and no other."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import pytest

import lvwfst
from lvwfst import Decoder, Error, G2p, LanguageModel, Lattice, Lexicon
from lvwfst.base.files.encoding import named_encoding, text_encoding
from lvwfst.text.normalization import spoken_sentences
from tests.formats.checks import written

LATIN = {"encoding": "latin-1"}
SLF = "VERSION=1.0\nUTTERANCE=u1\nN=2 L=1\nI=0 t=0\nI=1 t=1\nJ=0 S=0 E=1 W=café a=-1 l=-1\n"
TOKENS = ["<blk>", "|", *"acfé"]


@pytest.fixture
def latin(tmp_path):
    return lambda name, text: written(tmp_path / name, text.encode("latin-1"))


def test_text_lexicons_and_lms(latin):
    text = latin("text.txt", "café\n")
    lexicon = latin("words.csv", "café,K A F E\n")
    lm = LanguageModel.train(text, **LATIN)
    assert "café" in lm.vocabulary
    assert lm.perplexity(text, normalize=True, language="none", **LATIN).unknown_words == 0
    assert "café" in lm.mix(lm, fit=text, **LATIN).vocabulary
    assert list(Lexicon.load(lexicon, **LATIN)) == ["café"]
    assert list(G2p.train(lexicon, **LATIN).apply(text, **LATIN)) == ["café"]
    assert lvwfst.score(text, ["café"], biasing=text, ids=False, **LATIN).biased_words == 1


def test_lattices(latin):
    lattice = latin("u1.slf", SLF)
    assert Lattice.load(lattice, **LATIN).best().text == "café"
    assert lvwfst.score_lattices(latin("text", "u1 café\n"), lattice, **LATIN).errors == 0


def test_a_grammars_imports(latin):
    latin("other.gram", "grammar other;\npublic <drink> = café;")
    main = latin("main.gram", "grammar main;\nimport <other.drink>;\npublic <s> = <drink>;")
    assert "café" in lvwfst.compile_graph(tokens=TOKENS, grammar=main, **LATIN).words


def test_a_decoder_keeps_it_for_later_calls_in_other_threads(latin):
    graph = lvwfst.compile_graph(tokens=TOKENS, grammar=["café"])
    scores = [[20 * (token == letter) for token in TOKENS] for letter in "café"]
    hotwords = latin("hotwords.txt", "café\n")
    decoder = pickle.loads(pickle.dumps(Decoder(graph, **LATIN)))
    with ThreadPoolExecutor(1) as pool:
        assert pool.submit(decoder.decode_scores, scores, hotwords=hotwords).result().text == "café"
    with text_encoding("latin-1"), pytest.raises(Error, match="not valid utf-8"):
        LanguageModel.train(hotwords)


def test_a_generator_keeps_its_own_and_lends_it_to_none(latin):
    sentences = spoken_sentences([latin("a.txt", "café\n"), latin("b.txt", "été\n")], language="none", **LATIN)
    assert next(sentences) == "café"
    assert named_encoding() is None
    assert list(sentences) == ["été"]
