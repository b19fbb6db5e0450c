"""GraphLogitsProcessor under transformers' own `generate`, with tiny random models and with whisper-base."""

import doctest
import importlib
import importlib.util
import itertools
import json
import re
import shutil

import numpy as np
import pytest
import soundfile

import lvwfst

WHISPER = "openai/whisper-base"
PIECES = [" lights", " Lights", " li", "ghts", " on", " off", " of", " dim", " to", " 12", " 1", " twelve", " call"]
PIECES += [" anna", " Anna", " Ann", " bob", " café", " the", " light", "ff", "...", "é", "’", "♪"]
SPECIALS = ["<|endoftext|>", "<|startoftranscript|>", "<|en|>", "<|transcribe|>", "<|startofprev|>", "<|nospeech|>"]
SPECIALS += ["<|notimestamps|>"]
TIMESTAMPS = 21
FRAMES = 40
SENTENCES = ["lights on", "lights off", "dim to twelve", "café"]


@pytest.fixture(scope="module")
def transformers():
    if not all(map(importlib.util.find_spec, ("torch", "transformers"))):
        pytest.skip("It needs the `neural` extra.")
    return importlib.import_module("transformers")


@pytest.fixture(scope="module")
def torch(transformers):
    return importlib.import_module("torch")


@pytest.fixture(scope="module")
def make(transformers):
    return importlib.import_module("lvwfst.compat.transformers").GraphLogitsProcessor


class Tiny:
    """A random Whisper, whose tokens are the bytes and a few pieces. Its folder has no weights."""

    def __init__(self, folder, transformers, torch):
        from tokenizers import Tokenizer, decoders, models, pre_tokenizers

        self.folder = folder
        self.torch = torch
        as_bytes = pre_tokenizers.ByteLevel(add_prefix_space=False, use_regex=False)
        self.name_of = lambda text: as_bytes.pre_tokenize_str(text)[0][0]
        names = [*sorted(as_bytes.alphabet()), *map(self.name_of, PIECES)]
        self.tokenizer = Tokenizer(models.BPE({name: at for at, name in enumerate(names)}, []))
        self.tokenizer.decoder = decoders.ByteLevel()
        self.tokenizer.add_special_tokens(SPECIALS)
        self.tokenizer.save(str(folder / "tokenizer.json"))
        self.end, start, english, transcribe, self.earlier, _, untimed = range(len(names), len(names) + len(SPECIALS))
        self.prompt = [start, english, transcribe, untimed]
        self.first_timestamp = untimed + 1
        self.size = self.first_timestamp + TIMESTAMPS

        ids = {"eos_token_id": self.end, "pad_token_id": self.end, "bos_token_id": self.end}
        ids["decoder_start_token_id"] = start
        sizes = {"layers": 1, "attention_heads": 2, "ffn_dim": 16}
        config = transformers.WhisperConfig(
            vocab_size=self.size,
            num_mel_bins=8,
            d_model=16,
            max_source_positions=FRAMES // 2,
            max_target_positions=160,
            init_std=0.8,
            begin_suppress_tokens=None,
            **{f"{part}_{name}": size for part in ("encoder", "decoder") for name, size in sizes.items()},
            **ids,
        )
        config.save_pretrained(folder)
        torch.manual_seed(0)
        self.model = transformers.WhisperForConditionalGeneration(config).eval()
        self.model.generation_config = transformers.GenerationConfig(
            is_multilingual=True,
            lang_to_id={"<|en|>": english},
            task_to_id={"transcribe": transcribe},
            no_timestamps_token_id=untimed,
            prev_sot_token_id=self.earlier,
            suppress_tokens=[start],
            begin_suppress_tokens=[self.end],
            max_length=100,
            **ids,
        )

    def graph(self, **options):
        return lvwfst.compile_graph(self.folder, **options)

    def ids(self, *texts):
        return [self.tokenizer.token_to_id(text if text in SPECIALS else self.name_of(text)) for text in texts]

    def text(self, tokens):
        return self.tokenizer.decode([int(token) for token in tokens if token < self.end])

    def speech(self, count, frames=FRAMES):
        return self.torch.randn(count, 8, frames, generator=self.torch.Generator().manual_seed(count))

    def generate(self, speech, *processors, **options):
        self.torch.manual_seed(0)
        return self.model.generate(speech, logits_processor=list(processors), language="en", **options)

    def rescored(self, processor, written, likely, rest=-25.0):
        """The scores after some pieces, where those of `likely` are given."""
        scores = self.torch.full((1, self.size), rest)
        scores[0, self.ids(*likely)] = self.torch.tensor(list(likely.values()), dtype=scores.dtype)
        return processor(self.torch.tensor([self.prompt + self.ids(*written)]), scores)[0]

    def choice(self, processor, written, likely):
        token = int(self.rescored(processor, written, likely).argmax())
        return self.tokenizer.decode([token], skip_special_tokens=False)


@pytest.fixture(scope="module")
def tiny(tmp_path_factory, transformers, torch):
    return Tiny(tmp_path_factory.mktemp("whisper"), transformers, torch)


@pytest.fixture(scope="module")
def commands(tiny):
    return tiny.graph(grammar=SENTENCES)


@pytest.fixture(scope="module")
def any_text(tiny):
    return tiny.graph()


def said(text):
    return " ".join(re.findall(r"[\w\ufffd]+", text.lower().replace("_", " "))).replace("12", "twelve")


SEARCHES = {
    "greedy": {},
    "beams": {"num_beams": 3},
    "sampling": {"temperature": 1.0},
    "fallback": {"temperature": (0.0, 0.7), "logprob_threshold": 0.0},
}


@pytest.mark.parametrize("search", SEARCHES)
@pytest.mark.parametrize("timestamps", [False, True])
def test_a_grammars_output_is_one_of_its_sentences(tiny, make, commands, search, timestamps):
    options = SEARCHES[search] | {"return_timestamps": timestamps, "force_unique_generate_call": timestamps}
    rows = tiny.generate(tiny.speech(12), make(commands), **options)
    rows = rows["sequences"] if isinstance(rows, dict) else rows
    texts = {said(tiny.text(row)) for row in rows}
    assert texts <= set(SENTENCES)
    assert len(texts) > 1


def test_random_scores_meet_no_dead_end(tiny, make, torch):
    sentences = ["打开灯", "включи свет", "turn on café", "call o'brien", "twenty one", "the first"]
    processor = make(tiny.graph(grammar=sentences))
    torch.manual_seed(0)
    rows = torch.tensor([tiny.prompt] * 60)
    for _ in range(90):
        chosen = processor(rows, 3 * torch.randn(len(rows), tiny.size)).argmax(1)
        rows = torch.column_stack([rows, torch.where(rows[:, -1] == tiny.end, tiny.end, chosen)])
    assert (rows[:, -1] == tiny.end).all()
    results = [processor.result(row) for row in rows]
    assert {" ".join(word.word for word in result.words) for result in results} == set(sentences)


def test_beams_find_what_brute_force_does(tiny, make, torch, transformers):
    """Of all the cuts of all the sentences, the one that the model finds likeliest."""
    sentences = ["lights on", "lights off", "light off", "the light"]
    pieces = [" lights", " Lights", " li", "ghts", " light", " on", " off", " of", "ff", "f", "s", " the"]
    others = set(range(tiny.size)) - {*tiny.ids(*pieces), tiny.end}
    strings = (string for size in range(2, 5) for string in itertools.product(pieces, repeat=size))
    cuts = [tiny.ids(*string) for string in strings if "".join(string).lower().strip() in sentences]
    processors = transformers.SuppressTokensLogitsProcessor(sorted(others)), make(tiny.graph(grammar=sentences))
    options = {"num_beams": 16, "length_penalty": 0.0, "suppress_tokens": None}
    for speech in tiny.speech(8)[:, None]:
        padded = torch.tensor([(tiny.prompt + cut + [tiny.end] * 3)[:9] for cut in cuts])
        with torch.no_grad():
            logits = tiny.model(speech.expand(len(cuts), -1, -1), decoder_input_ids=padded[:, :-1]).logits
        steps = logits.log_softmax(-1).gather(2, padded[:, 1:, None])[:, 3:, 0]
        totals = [float(own[: len(cut) + 1].sum()) for own, cut in zip(steps, cuts, strict=True)]
        found = tiny.generate(speech, *processors, **options)[0].tolist()
        assert found == cuts[np.argmax(totals)]


@pytest.mark.parametrize("search", ["greedy", "beams"])
@pytest.mark.parametrize("timestamps", [False, True])
def test_a_graph_of_any_text_changes_nothing(tiny, make, any_text, search, timestamps):
    options = SEARCHES[search] | {"return_timestamps": timestamps, "max_new_tokens": 25}
    options["force_unique_generate_call"] = True
    plain = tiny.generate(tiny.speech(6), **options)
    assert tiny.generate(tiny.speech(6), make(any_text), **options).tolist() == plain.tolist()


def test_prompts_batches_and_earlier_calls_are_no_part_of_a_row(tiny, make, commands, torch):
    processor = make(commands)
    speech = tiny.speech(5)
    prompt = torch.tensor([tiny.earlier, *tiny.ids(" call", " anna", " lights")])
    together = [tiny.text(row) for row in tiny.generate(speech, processor, prompt_ids=prompt)]
    assert {said(text) for text in together} <= set(SENTENCES)
    assert [tiny.text(tiny.generate(one[None], processor, prompt_ids=prompt)[0]) for one in speech] == together


def test_each_window_of_long_audio_has_a_sentence(tiny, make, commands, torch):
    speech = tiny.speech(2, 3 * FRAMES)
    options = {"return_timestamps": True, "return_segments": True, "condition_on_prev_tokens": True}
    found = tiny.generate(speech, make(commands), attention_mask=torch.ones(2, 3 * FRAMES), **options)
    for segments in found["segments"]:
        windows = [list(own) for _, own in itertools.groupby(segments, lambda segment: id(segment["result"]))]
        assert len(windows) >= 3
        for window in windows:
            assert said("".join(tiny.text(segment["tokens"]) for segment in window)) in SENTENCES


def test_a_model_with_no_prompt(tiny, make, torch, transformers, tmp_path):
    sizes = {"hidden_size": 16, "intermediate_size": 16, "vocab_size": tiny.size, "initializer_range": 0.8}
    for part in ("encoder", "decoder"):
        sizes |= {f"{part}_num_hidden_layers": 1, f"{part}_num_attention_heads": 2}
    ids = {"eos_token_id": tiny.end, "decoder_start_token_id": tiny.prompt[1], "pad_token_id": tiny.end}
    torch.manual_seed(0)
    model = transformers.MoonshineForConditionalGeneration(transformers.MoonshineConfig(**sizes, **ids)).eval()
    model.save_pretrained(tmp_path)
    shutil.copy(tiny.folder / "tokenizer.json", tmp_path)
    processor = make(lvwfst.compile_graph(tmp_path, grammar=SENTENCES))
    rows = model.generate(torch.randn(4, 4000), logits_processor=[processor], max_new_tokens=80)
    assert {said(tiny.text(row)) for row in rows} <= set(SENTENCES)


@pytest.mark.parametrize(
    ("written", "likely", "expected"),
    [
        ([" lights"], {"<|endoftext|>": 0, ".": -1, " off": -4}, " off"),  # It may not end yet.
        ([" lights", " on"], {" the": 0, ".": -3}, "."),
        ([" dim", " to"], {" 1": 0, " 12": -1}, " 1"),
        ([" dim", " to", " 1"], {"3": 0, ".": -1, "2": -20}, "2"),
        ([" li"], {"-": 0, "G": -1, "ghts": -2}, "ghts"),
        ([" lights", " on", *"....."], {".": 0, "<|endoftext|>": -20}, "<|endoftext|>"),
    ],
)
def test_the_next_token_under_a_grammar(tiny, make, commands, written, likely, expected):
    assert tiny.choice(make(commands), written, likely) == expected


def test_after_timestamps_a_timestamp_ends_the_sentence(tiny, make, commands, torch):
    """Or transformers would keep only the segments before the last."""
    first = tiny.first_timestamp
    written = [*tiny.prompt[:-1], first, *tiny.ids(" lights"), first + 1, first + 1, *tiny.ids(" on")]
    scores = torch.full((1, tiny.size), -25.0)
    scores[0, [tiny.end, first + 2]] = torch.tensor([0.0, -5.0])
    assert make(commands)(torch.tensor([written]), scores).argmax() == first + 2


def test_optional_words_are_the_models_choice(tiny, make):
    processor = make(tiny.graph(grammar=["lights", "lights on"]))
    assert tiny.choice(processor, [" lights"], {" the": 0, ".": -2, " on": -4}) == " on"
    assert tiny.choice(processor, [" lights"], {" the": 0, ".": -2, " on": -15}) == "."
    assert tiny.choice(processor, [" lights"], {".": 0, " on": -0.1}) == "."


def test_a_grammar_outranks_other_processors(tiny, make, commands):
    scores = tiny.rescored(make(commands), [" lights", " of"], {" the": 0}, rest=-np.inf)
    assert tiny.text([scores.argmax()]) == "f"


def test_a_hotword_wins_near_ties_but_no_others(tiny, make, any_text):
    processor = make(any_text, hotwords=["annabel", "lights"])
    assert tiny.choice(processor, [" Ann"], {" to": 0, "a": -3}) == "a"
    assert tiny.choice(processor, [" Ann"], {" to": 0, "a": -15}) == " to"
    assert tiny.choice(processor, [" the"], {" dim": 0, " lights": -2}) == " lights"
    assert tiny.choice(processor, [" the"], {" dim": 0, " lights": -4}) == " dim"
    assert tiny.choice(processor, [" the"], {"<|endoftext|>": 0, " lights": -0.1}) == "<|endoftext|>"


def test_a_hotwords_last_letter_is_tried_at_any_rank(tiny, make, any_text):
    likely = {" on": 0, "y": -9, "Y": -20}
    scores = tiny.rescored(make(any_text, hotwords=["lightsy"]), [" li", "ghts"], likely, rest=-8.0)
    assert tiny.text([scores.argmax()]) == "y"


@pytest.mark.parametrize("idle", ["-", "1", "♪"])
def test_no_token_keeps_a_loan_by_saying_nothing(tiny, make, any_text, idle):
    scores = tiny.rescored(make(any_text, hotwords=["annabel"]), [" Anna"], {" to": 0, idle: -1})
    assert scores[tiny.ids(idle)] == pytest.approx(scores[tiny.ids(" to")] - 1)


def test_an_lm_chooses_among_likely_words_until_it_fails_to_fit(tiny, make):
    processor = make(tiny.graph(lm=lvwfst.LanguageModel.train(["lights on", "call anna"] * 20)))
    assert tiny.choice(processor, [" lights"], {" of": 0, " on": -2}) == " on"
    assert tiny.choice(processor, [" lights"], {" of": 0, " on": -6}) == " of"
    assert tiny.choice(processor, [" lights"], {" of": 0, ".": -0.1}) == " of"
    assert tiny.choice(processor, [" bob", " dim", " the", " lights"], {" of": 0, " on": -2}) == " of"


def test_slots_and_the_result(tiny, make):
    graph = tiny.graph(grammar=["call $name", "dim to $level", "lights on"], slots=["name", "level"])
    processor = make(graph, slots={"name": ["ANNA", "Bob"]})
    rows = tiny.generate(tiny.speech(12), processor)
    assert {said(tiny.text(row)) for row in rows} <= {"call anna", "call bob", "lights on"}
    assert tiny.choice(processor, [], {" dim": 0, " call": -5}) == " call"

    result = processor.result([*tiny.prompt, *tiny.ids(" call", " Ann", "a", "."), tiny.first_timestamp, tiny.end])
    assert result.text == "call ANNA."
    assert result.slots == {"name": ["ANNA"]}


def test_the_result_has_hotwords_as_they_were_listed(tiny, make, any_text):
    processor = make(any_text, hotwords=["BoB"])
    assert processor.result(tiny.ids(" call", " bob", ",", " of", "f", "f")).text == "call BoB, offf"
    assert processor.result([]).text == ""


def test_a_graph_that_is_compiled_again_is_read_again(tiny, make, tmp_path):
    for word in ("on", "the"):
        tiny.graph(grammar=[word]).save(tmp_path / "graph")
        assert tiny.choice(make(tmp_path / "graph"), [], {" on": 0, " the": 0}) == f" {word}"


def test_errors(tiny, make, commands, torch, tmp_path):
    with pytest.raises(lvwfst.Error, match="GraphLogitsProcessor"):
        lvwfst.Decoder(commands).decode(np.zeros(16000), 16000)
    with pytest.raises(lvwfst.Error, match="family 'sphinx'"):
        make(lvwfst.compile_graph("en-us", grammar=["yes"]))
    with pytest.raises(lvwfst.Error, match="this model has 51,865"):
        make(commands)(torch.tensor([[1]]), torch.zeros(1, 51865))
    with pytest.raises(lvwfst.Error, match="one sequence"):
        make(commands).result([[1, 2], [3, 4]])
    with pytest.raises(lvwfst.Error, match="cannot be rejected"):
        tiny.graph(grammar=SENTENCES, reject=True)
    (tmp_path / "config.json").write_text(json.dumps({"model_type": "whisper"}))
    with pytest.raises(lvwfst.Error, match="tokens are missing"):
        lvwfst.compile_graph(tmp_path)
    shutil.copy(tiny.folder / "tokenizer.json", tmp_path)
    with pytest.raises(lvwfst.Error, match="eos_token_id"):
        lvwfst.compile_graph(tmp_path)


def test_the_example_runs(make):
    example = doctest.DocTestParser().get_doctest(make.__doc__, {}, "example", None, 0)
    assert doctest.DocTestRunner().run(example).failed == 0


def test_whisper_base_takes_an_order_in_a_pipeline(transformers, make, corpora):
    folder = corpora / "coffee"
    name, slots = (folder / "dev" / "slots").read_text().splitlines()[0].split(maxsplit=1)
    processor = make(lvwfst.compile_graph(WHISPER, grammar=folder / "orders.gram"))
    pipeline = transformers.pipeline("automatic-speech-recognition", WHISPER)
    samples = soundfile.read(folder / "dev" / "audio" / f"{name}.flac", dtype="float32")[0]
    keywords = {"logits_processor": [processor], "language": "en"}
    found = pipeline(samples, return_timestamps=True, generate_kwargs=keywords)
    result = processor.result(pipeline.tokenizer.encode(found["text"], add_special_tokens=False))
    assert result.text == found["text"].strip()
    assert sorted(result.tags) == sorted(json.loads(slots))
    assert all(value.strip() in " ".join(word.word for word in result.words) for value in json.loads(slots).values())
    assert found["chunks"][0]["timestamp"][1] > 1
