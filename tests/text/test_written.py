"""The text of a model that writes capitals and punctuation, with the user's own spellings, in every format."""

import json
import pickle
import random
import string

import numpy as np
import pysubs2
import pytest
import tokenizers

from lvwfst import Decoder, LanguageModel, compile_graph
from lvwfst.base.word import text_of
from lvwfst.cli import results
from tests.cli.workplace import run
from tests.model_files import scores_of, write, write_unigrams
from tests.scripted_transducer import frames_of, scripted_model
from tests.tokens import samples

CASED = ["<pad>", "|", "<s>", *string.ascii_letters, *string.digits, *".,!?-'’&$%\"«»<>:+é我们好。"]
TEXTS = [
    "Printed at Ulm, in 1473.",
    'He said: "A 12-ounce latte, please" -- and left...',
    "« Non ! » dit-il : ça coûte 5,50 € à l’École.",
    "我们好。你用iPhone吗？好！",
    "Привет, мир! 한국어 문장. ΟΔΟΣ οδός",
    "- Tom & Jerry (50% off) 😀 at 3:30 p.m.",
    "Two  spaces , and a stray comma",
]


def heard(text):
    """Scores for a text, with a blank after each character."""
    return scores_of([token for letter in text.replace(" ", "|") for token in (letter, "_")], CASED)


def written(result):
    return [word.written for word in result.words]


@pytest.fixture(scope="module")
def free():
    return compile_graph(tokens=CASED, lm="none", fold=True)


@pytest.fixture(scope="module")
def with_lm():
    sentences = ["a twelve ounce latte please", "printed at ulm in fourteen seventy three", "call mister smith now"]
    return compile_graph(tokens=CASED, lm=LanguageModel.train(sentences), fold=True, text_language="en")


def byte_level(folder):
    sample = samples.by_tokenizers(samples.gpt2_bytes)(folder, TEXTS * 3)
    loaded = tokenizers.Tokenizer.from_file(str(sample.file))
    return sample, (loaded.compile() if hasattr(loaded, "compile") else loaded).decode


def byte_fallback(folder):
    import sentencepiece

    options = {"byte_fallback": True, "character_coverage": 0.98, "remove_extra_whitespaces": False}
    sample = samples.by_sentencepiece(model_type="bpe", **options)(folder, TEXTS * 3)
    return sample, sentencepiece.SentencePieceProcessor(model_file=str(sample.file)).decode


@pytest.mark.parametrize("make", [byte_level, byte_fallback])
@pytest.mark.parametrize("has_lm", [False, True])
def test_the_text_is_what_the_tokenizer_decodes(make, has_lm, tmp_path):
    sample, decode = make(tmp_path)
    lm = write_unigrams(tmp_path, "the and you twelve ounce percent 我们 好 мир") if has_lm else "none"
    graph = compile_graph(tokens=sample.file, blank=0, lm=lm, fold=True)
    decoder = Decoder(graph, nbest=3, lattices=True)
    cut = [sample.tokens.index(token) for token in sample.encode("Go 🦉")][:-1]
    for numbers in [*([sample.tokens.index(token) for token in sample.encode(text)] for text in TEXTS), cut]:
        logits = np.zeros((2 * len(numbers), len(sample.tokens)), np.float32)
        logits[range(len(logits)), np.column_stack([numbers, [0] * len(numbers)]).ravel()] = 60
        result = decoder.decode_scores(logits)
        expected = decode(numbers)
        if numbers is cut:
            assert result.text == "Go \ufffd"
            assert expected.startswith(result.text)
            continue
        assert result.text == expected
        assert result.nbest[0].text == expected
        assert result.lattice.determinized().best().text == expected
        assert pickle.loads(pickle.dumps(result)).to_dict() == result.to_dict()
        stream = decoder.stream()
        partials = [stream.accept_scores(frame[None]) for frame in logits]
        assert all(expected.startswith(text_of(partial.settled)) for partial in partials)
        assert stream.finish().text == expected


def test_a_word_is_the_languages_and_its_writing_the_models(with_lm):
    result = Decoder(with_lm).decode_scores(heard("A 12-ounce latte, please !"))
    assert [word.word for word in result.words] == ["a", "twelve", "ounce", "latte", "please"]
    assert written(result) == ["A", "12-ounce", "", "latte,", "please !"]
    assert [word["written"] for word in result.to_dict()["words"]] == written(result)
    assert repr(result.words[3]).endswith("written='latte,')")


def test_punctuation_goes_with_the_word_that_it_belongs_to(free):
    assert written(Decoder(free).decode_scores(heard('Non ! « Oui » - "no"'))) == ["Non !", "« Oui » -", '"no"']


def test_punctuation_after_two_words_in_one_goes_with_the_first(tmp_path):
    graph = compile_graph(tokens=CASED, lm=write_unigrams(tmp_path, "我们 ok 好"), fold=True)
    assert written(Decoder(graph).decode_scores(heard("我们OK好。"))) == ["我们", "OK好。", ""]


def test_a_slots_value_keeps_the_punctuation_of_an_unspaced_script():
    graph = compile_graph(tokens=CASED, grammar=["好 $name"], slots=["name"], fold=True, reject=False)
    assert Decoder(graph, slots={"name": ["我们"]}).decode_scores(heard("好我们。")).text == "好我们。"


def test_with_no_vocabulary_each_token_of_an_unspaced_script_is_a_word(free):
    assert written(Decoder(free).decode_scores(heard("我们好。 好OK"))) == ["我", "们", "好。", "好", "OK"]


def test_a_hotword_wins_inside_an_unspaced_script(free):
    scores = np.logaddexp(heard("好我好好。"), heard("好我们好。") - 1)
    assert Decoder(free).decode_scores(scores).text == "好我好好。"
    assert Decoder(free).decode_scores(scores, hotwords=["我们"]).text == "好我们好。"


def test_a_special_token_writes_nothing(free):
    scores = scores_of(["<s>", "O", "<s>", "n", "|", "<s>", "i", "t", "<s>"], CASED)
    assert Decoder(free).decode_scores(scores).text == "On it"


def test_rescoring_keeps_the_writing(with_lm):
    lattice = Decoder(with_lm, lattices=True).decode_scores(heard("Printed at Ulm, in 1473.")).lattice
    lm = LanguageModel.train(["printed at ulm in fourteen seventy three"])
    assert lattice.rescore(lm).best().text == "Printed at Ulm, in 1473."


def test_an_nbest_list_has_each_text_once(free):
    scores = np.logaddexp(heard("At 12, or 15 Bob."), heard("At 12, or 15 Rob.") - 0.5)
    texts = [one.text for one in Decoder(free, nbest=2).decode_scores(scores).nbest]
    assert texts == ["At 12, or 15 Bob.", "At 12, or 15 Rob."]


def test_speech_outside_a_grammar_stays_unknown(tmp_path):
    grammar = write(tmp_path / "say.gram", "#JSGF V1.0;\ngrammar say;\npublic <say> = say <GARBAGE> now;\n")
    decoder = Decoder(compile_graph(tokens=CASED, grammar=grammar, fold=True), nbest=1)
    result = decoder.decode_scores(heard("Say Hello, World now."))
    assert result.text == "Say <unk> now."
    assert result.nbest[0].text == "Say <unk> now."
    assert decoder.decode_scores(heard("It is a Fine Day, is it not?")).text == "<unk>"


@pytest.mark.parametrize(
    ("hotwords", "model", "expected"),
    [
        (["McDonald's"], "At Mcdonald’s, then.", "At McDonald's, then."),
        (["iPhone"], '"Iphone" is an anti-iphone.', '"iPhone" is an anti-iPhone.'),
        (["Don"], "I don't know don.", "I don't know Don."),
        (["Ann"], "The anna and joann.", "The anna and joann."),
        (["AT&T"], "Call at and t, please.", "Call AT&T, please."),
        (["IBM"], "At I.B.M. we go.", "At IBM we go."),
        (["U.S."], "In the US. The u.s. too.", "In the U.S. The U.S. too."),
        (["Yahoo!"], "Use yahoo.", "Use Yahoo!"),
        (["Wi-Fi"], "The wifi or wi fi, ok?", "The Wi-Fi or Wi-Fi, ok?"),
        (["New York"], "In new-york, not new. York is old.", "In New York, not new. York is old."),
        (["New York", "York Times"], "The new york times.", "The New York Times."),
        (["new", "New York"], "A new new york.", "A new New York."),
        (["12 ounce"], "A twelve-ounce, or Twelve ounce cup.", "A 12 ounce, or 12 ounce cup."),
        (["twelve ounce"], "A 12-ounce, or 12 ounce cup.", "A twelve ounce, or twelve ounce cup."),
        (["Mister Smith"], "Ask Mr. smith.", "Ask Mister Smith."),
        (["3"], "The third of three.", "The third of 3."),
        (["kubectl"], "Kubectl runs. Use Kubectl.", "kubectl runs. Use kubectl."),
        (["Will", "US"], "Will you tell us? I will.", "Will you tell us? I will."),
        (["NVIDIA"], "By Nvidia.", "By NVIDIA."),
        (["iPhone"], "我们iphone好。", "我们iPhone好。"),
    ],
)
@pytest.mark.parametrize("name", ["free", "with_lm"])
def test_a_hotword_comes_out_as_it_is_spelled(hotwords, model, expected, name, request):
    result = Decoder(request.getfixturevalue(name), nbest=1).decode_scores(heard(model), hotwords=hotwords)
    assert result.text == expected
    assert result.nbest[0].text == expected


def test_a_hotword_is_respelled_before_a_possessive(free):
    result = Decoder(free).decode_scores(heard("By schoeffer's press."), hotwords=["Schoeffer"])
    assert result.text == "By Schoeffer's press."


def test_each_word_of_a_phrase_keeps_its_time(free):
    result = Decoder(free).decode_scores(heard("A twelve ounce, ok"), hotwords=["12 ounce"])
    assert written(result) == ["A", "12", "ounce,", "ok"]
    result = Decoder(free).decode_scores(heard("At new-york, ok"), hotwords=["New York"])
    assert written(result) == ["At", "New", "York,", "ok"]


@pytest.mark.parametrize(("hotword", "model"), [("12 ounce", "twelve"), ("twelve ounce", "12")])
def test_a_closed_vocabulary_takes_a_number_in_either_writing(hotword, model, tmp_path, caplog):
    lm = write_unigrams(tmp_path, "the and you twelve ounce")
    graph = compile_graph(tokens=CASED, lm=lm, closed_vocabulary=True, fold=True)
    caplog.clear()
    assert Decoder(graph).decode_scores(heard(f"The {model} ounce."), hotwords=[hotword]).text == f"The {hotword}."
    assert "cannot say" not in caplog.text


@pytest.mark.parametrize(
    ("value", "model"),
    [
        ("Will", "will"),
        ("AT&T", "AT and T"),
        ("Ludwig van der Rohe", "ludwig Van Der rohe"),
        ("Room 12", "room twelve"),
    ],
)
def test_a_slots_value_comes_out_as_it_is_spelled(value, model):
    graph = compile_graph(tokens=CASED, grammar=["call $name right now"], slots=["name"], fold=True, reject=False)
    decoder = Decoder(graph, slots={"name": [value, "Right", "Ludwig van der Aa"]}, nbest=1)
    scores = heard(f"Call {model}, right now.")
    expected = f"Call {value}, right now."
    result = decoder.decode_scores(scores)
    assert result.text == expected
    assert result.nbest[0].text == expected
    assert result.slots == {"name": [value]}
    stream = decoder.stream()
    partials = [stream.accept_scores(frame[None]) for frame in scores]
    assert text_of(partials[-1].settled).startswith(f"Call {value},")


@pytest.mark.parametrize("seed", range(5))
def test_a_stream_settles_a_word_only_once_its_writing_is_sure(free, seed):
    words = ["new", "york", "times", "at", "and", "t", "twenty", "five", "!", "Go,", "go."]
    scores = heard("Go " + " ".join(random.Random(seed).choices(words, k=80)) + " go" * 6)
    decoder = Decoder(free, hotwords=["New York", "York Times", "AT&T", "Five And New"], digits=True)
    stream = decoder.stream()
    partials = [stream.accept_scores(chunk) for chunk in np.array_split(scores, 150)]
    result = stream.finish()
    settled = [word.written for word in partials[-1].settled]
    assert result.text == decoder.decode_scores(scores).text
    assert len(settled) >= len(result.words) - 6
    assert settled == written(result)[: len(settled)]


def test_a_transducers_stream_shows_a_number_whole_in_a_pause(tmp_path):
    model = scripted_model(tmp_path)
    stream = Decoder(compile_graph(model, lm="none"), model=model, digits=True, hotwords=["iPod"]).stream()
    frames = frames_of("Set ipod twenty five" + "_" * 15 + "Go.")
    partials = [stream.accept_scores(frame[None]) for frame in frames]
    assert partials[-4].text == "Set iPod 25"
    assert all("Set iPod 25".startswith(text_of(partial.settled)) for partial in partials)
    assert stream.finish().text == "Set iPod 25 Go."


@pytest.mark.parametrize("format", ["srt", "vtt"])
@pytest.mark.parametrize(
    "cues",
    [
        ["Ask Mr. Smith, or Dr. J. Lee.", '"Why?" he said.', "It was 3.5 at 12.", "Then a 12-ounce cup!"],
        ["Am 3. Mai kam er.", "Non !", "Oui."],
        ["我们好。", "好。"],
        ["a" * 30 + " " + "b" * 10 + ",", "c" * 20 + " " + "d" * 30],
    ],
)
def test_subtitles_break_at_sentences(cues, format, free):
    text = ("" if cues[0].endswith("。") else " ").join(cues)
    output = results.render(Decoder(free).decode_scores(heard(text)), format)
    assert [event.plaintext for event in pysubs2.SSAFile.from_string(output, format_=format)] == cues


def test_the_formats_agree_and_a_journal_keeps_the_writing(with_lm, tmp_path):
    text = "A 12-ounce latte, please !"
    with_lm.save(tmp_path / "graph")
    np.save(tmp_path / "one.npy", heard(text))

    def output(format, *more):
        path = tmp_path / f"out.{format}"
        run(["decode", tmp_path / "graph", tmp_path / "one.npy", "--format", format, "-o", path, *more])
        return path.read_text()

    assert output("text") == f"one {text}\n"
    assert output("text", "--resume") == f"one {text}\n"
    assert output("trn") == f"{text} (one)\n"
    assert json.loads(output("json"))["text"] == text
    assert [row.split()[4:] for row in output("ctm").splitlines()] == [["A"], ["12-ounce"], ["latte,"], ["please!"]]
    assert output("ctm", "--recording-times") == output("ctm")
    assert output("srt", "--recording-times") == output("srt")


def test_a_word_that_is_written_as_two_has_two_rows(tmp_path):
    graph = compile_graph(tokens=CASED, grammar=["room 21"], fold=True, reject=False)
    rows = results.render(Decoder(graph).decode_scores(heard("Room twenty one.")), "ctm").splitlines()
    assert [row.split()[4:] for row in rows] == [["Room"], ["twenty"], ["one."]]
