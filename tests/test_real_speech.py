"""Real models on real recordings, against references and against other decoders."""

import math

import kaldialign
import numpy as np
import pocketsphinx
import pytest
import soundfile

from lvwfst import Decoder, compile_graph, import_graph, load_model
from lvwfst.base.files.output import replacing
from lvwfst.compiler.recipe import ENGINES
from lvwfst.lm.saving import save_arpa
from lvwfst.lm.train import estimate
from tests import kaldi_peer
from tests.formats.kenlm_samples import kenlm_cost
from tests.model_files import write
from tests.random_models import in_process

HMM_WEIGHTS = {"acoustic_scale": 0.1, "word_penalty": 0}
CTC_WEIGHTS = {"acoustic_scale": 2, "word_penalty": 0}


def references(folder):
    return dict(line.lower().split(maxsplit=1) for line in (folder / "text").read_text().splitlines())


def word_errors(expected, found):
    pairs = zip(expected, found, strict=True)
    return sum(kaldialign.edit_distance(one.split(), other.lower().split())["total"] for one, other in pairs)


def samples_of(path):
    return np.fromfile(path, "<i2") if path.suffix == ".raw" else soundfile.read(path, dtype="int16")[0]


def trigram_of(sentences, path):
    words = [word for sentence in sentences for word in ("<s>", *sentence.split(), "</s>")]
    vocabulary, tokens = np.unique(words, return_inverse=True)
    lm = estimate(vocabulary.tolist(), tokens.astype(np.int32), 3)
    with replacing(path) as file:
        save_arpa(file, lm)
    return path


def both_engines(**inputs):
    with in_process():
        return [compile_graph(engine=engine, **inputs) for engine in ENGINES]


def agreed_transcripts(graphs, scores, weights, beam, folder):
    """What both engines' graphs give, and the exported graph too, in Kaldi's decoder and in ours."""
    graphs[0].export(folder, **weights)
    decoders = [Decoder(graph, beam=beam, max_active=0, **weights) for graph in graphs]
    decoders.append(Decoder(import_graph(folder / "HCLG.fst", folder / "words.txt"), beam=beam, max_active=0))
    direct, openfst, imported = ([decoder.decode_scores(matrix).text for matrix in scores] for decoder in decoders)
    assert direct == openfst == imported == kaldi_peer.transcripts(folder, scores, weights["acoustic_scale"], beam)
    return direct


def test_the_engines_and_kaldi_agree_on_en_us(corpora, tmp_path):
    folder, model = corpora / "an4", load_model("en-us")
    said = dict(list(references(folder).items())[::26])
    graphs = both_engines(
        model="en-us",
        lexicon=folder / "an4.dic",
        lm=trigram_of(map(str.upper, references(folder).values()), tmp_path / "lm.arpa"),
    )
    scores = [model.score(samples_of(folder / "audio" / f"{name}.flac"), 16000) for name in said]
    found = agreed_transcripts(graphs, scores, HMM_WEIGHTS, 20, tmp_path)
    assert word_errors(said.values(), found) <= 0.25 * len(" ".join(said.values()).split())
    assert graphs[0].num_arcs <= 1.1 * graphs[1].num_arcs


def test_the_engines_and_kaldi_agree_on_ctc(corpora, tmp_path):
    folder = corpora / "librispeech"
    said, stored = references(folder / "dev"), np.load(folder / "dev" / "wav2vec2-base-960h.npz")
    lm, names = trigram_of(said.values(), tmp_path / "lm.arpa"), list(said)[::15]
    graphs = both_engines(tokens=folder / "wav2vec2-vocab.json", lm=lm, closed_vocabulary=True)
    found = agreed_transcripts(graphs, [stored[name] for name in names], CTC_WEIGHTS, 60, tmp_path)
    assert word_errors([said[name] for name in names], found) <= 4
    assert graphs[0].num_arcs <= 1.1 * graphs[1].num_arcs


def test_an_open_vocabulary_recovers_words_that_the_lm_lacks(corpora, tmp_path):
    folder = corpora / "librispeech"
    said, stored = references(folder / "dev"), np.load(folder / "dev" / "wav2vec2-base-960h.npz")
    lm, names = trigram_of(list(said.values())[1::2], tmp_path / "lm.arpa"), list(said)[::10]
    decoder = Decoder(
        compile_graph(tokens=folder / "wav2vec2-vocab.json", lm=lm), beam=40, unknown_penalty=0, **CTC_WEIGHTS
    )
    results = [decoder.decode_scores(stored[name]) for name in names]
    words = [word for result in results for word in result.words]
    assert sum(word.unknown for word in words) > 0.2 * len(words)
    assert word_errors([said[name] for name in names], [result.text for result in results]) < 0.08 * len(words)


@pytest.mark.parametrize("kind", ["probing", "trie-quantized-compressed"])
def test_ctc_decoding_with_a_kenlm_binary_charges_kenlms_costs(corpora, kind):
    folder, binary = corpora / "librispeech", corpora / "kenlm" / f"{kind}.bin"
    graph = compile_graph(tokens=folder / "wav2vec2-vocab.json", lm=binary, static_ngrams=2000, closed_vocabulary=True)
    decoder, stored = Decoder(graph, nbest=5), np.load(folder / "dev" / "wav2vec2-babble.npz")
    results = [decoder.decode_scores(stored[name]) for name in stored.files[::15]]
    found = [one for result in results if result.reached_final for one in result.nbest]
    expected = kenlm_cost(binary, [one.text.split() for one in found])
    assert len(found) > 20 and [one.lm for one in found] == pytest.approx(expected, abs=0.01)


def pocketsphinx_transcripts(recordings, **settings):
    decoder, found = pocketsphinx.Decoder(loglevel="FATAL", **{key: str(value) for key, value in settings.items()}), []
    for samples in recordings:
        decoder.start_utt()
        decoder.process_raw(samples.tobytes(), full_utt=True)
        decoder.end_utt()
        found.append(decoder.hyp().hypstr if decoder.hyp() else "")
    return found


def transcripts(graph, recordings, **options):
    decoder = Decoder(graph, beam=30, **HMM_WEIGHTS, **options)
    return [decoder.decode(samples, 16000).text for samples in recordings]


@pytest.fixture(scope="module")
def cards(sphinx_data):
    lines = (sphinx_data / "cards" / "cards.transcription").read_text().splitlines()
    return [" ".join(line.split()[1:-2]) for line in lines], [
        samples_of(path) for path in sorted(sphinx_data.glob("cards/*.wav"))
    ]


def test_cards_are_recognized_as_well_as_by_pocketsphinx(sphinx_data, cards):
    (said, recordings), grammar = cards, sphinx_data / "cards" / "cards.gram"
    theirs = word_errors(said, pocketsphinx_transcripts(recordings, jsgf=grammar))
    for graph in both_engines(model="en-us", grammar=grammar):
        assert word_errors(said, transcripts(graph, recordings)) <= theirs


@pytest.mark.parametrize(("name", "setting"), [("goforward.gram", "jsgf"), ("goforward.fsg", "fsg")])
def test_goforward_is_recognized_as_by_pocketsphinx(sphinx_data, name, setting):
    recordings = [samples_of(sphinx_data / "goforward.raw")]
    graph = compile_graph("en-us", grammar=sphinx_data / name, lexicon=sphinx_data / "turtle.dic")
    theirs = pocketsphinx_transcripts(recordings, **{setting: sphinx_data / name})
    assert transcripts(graph, recordings) == theirs == ["go forward ten meters"]


def test_speech_outside_a_grammar_is_rejected(sphinx_data, cards):
    graph = compile_graph("en-us", grammar=sphinx_data / "cards" / "cards.gram")
    decoder = Decoder(graph)
    others = [
        sphinx_data / "goforward.raw",
        sphinx_data / "something.raw",
        *sorted(sphinx_data.glob("librivox/*0880.wav")),
    ]
    assert [decoder.decode(samples_of(path), 16000).text for path in others] == ["<unk>"] * 3
    assert [decoder.decode(samples, 16000).text for samples in cards[1]] == cards[0]


def test_a_recording_cut_in_mid_grammar_is_not_made_whole(sphinx_data, tmp_path):
    grammar = write(tmp_path / "phrases.txt", "go forward ten meters and then turn around and go home\n")
    samples, given = (
        samples_of(sphinx_data / "goforward.raw"),
        {"grammar": grammar, "lexicon": sphinx_data / "turtle.dic"},
    )
    assert Decoder(compile_graph("en-us", **given)).decode(samples, 16000).text == "<unk>"
    forcing = Decoder(compile_graph("en-us", **given, reject=False), beam=15, min_active=0, **HMM_WEIGHTS)
    result = forcing.decode(samples, 16000)
    assert result.text.startswith("go forward ten meters")
    assert not result.reached_final


def test_an_added_word_is_recognized(sphinx_data, tmp_path):
    added = write(tmp_path / "added.txt", "metres M IY T ER Z\n")
    lm = trigram_of(["go forward ten", "go back two"], tmp_path / "lm.arpa")
    graph = compile_graph("en-us", lm=lm, lexicon=sphinx_data / "turtle.dic", add_words=added)
    assert transcripts(graph, [samples_of(sphinx_data / "goforward.raw")]) == ["go forward ten metres"]


def test_a_continuous_model(sphinx_data, tmp_path):
    lines = [
        line
        for line in (sphinx_data / "turtle.dic").read_text().splitlines()
        if not {"DH", "NG", "SH", "UH", "OY", "ZH"} & {*line.split()}
    ]
    lexicon = write(tmp_path / "lexicon.txt", "\n".join(lines))
    graph = compile_graph(sphinx_data / "an4_ci_cont", lexicon=lexicon, grammar=sphinx_data / "goforward.fsg")
    assert transcripts(graph, [samples_of(sphinx_data / "goforward.raw")]) == ["go forward ten meters"]


@pytest.mark.parametrize("language", [{"lm": "tidigits.lm.bin"}, {"grammar": "tidigits.fsg"}], ids=str)
def test_a_semi_continuous_model(sphinx_data, language):
    folder = sphinx_data / "tidigits"
    inputs = {key: folder / "lm" / name for key, name in {"lexicon": "tidigits.dic", **language}.items()}
    for graph in both_engines(model=folder / "hmm", **inputs):
        result = Decoder(graph, beam=math.inf, **HMM_WEIGHTS).decode(samples_of(folder / "dhd.2934z.raw"), 16000)
        assert result.text == "two nine three four zero"
