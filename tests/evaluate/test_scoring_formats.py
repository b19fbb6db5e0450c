"""What `score` takes beyond sclite's own pairs of formats, and what it shows."""

import json
import os
import random
from itertools import product

import kaldialign
import pytest

import lvwfst
from lvwfst.evaluate import word_network
from lvwfst.formats.transcripts import read_transcripts, transcripts_in
from tests.cli.workplace import refused, run, workplace
from tests.formats.checks import refusal, warnings_in
from tests.lattice.samples import WORDS, random_lattice, sentences
from tests.model_files import write

__all__ = ["workplace"]


def ctm(text, name="talk 1"):
    return "".join(f"{name} {at}.1 0.5 {word}\n" for at, word in enumerate(text.split()))


def in_every_format(first, second):
    return {
        "kaldi": f"talk {first} {second}\n",
        "json": json.dumps({"id": "talk", "text": f"{first} {second}"}),
        "trn": f"{first} {second} (talk)\n",
        "sphinx": f"<s> {first}(2) <sil> ++UM++ {second} </s> (talk -5120)\n",
        "stm": f"talk A ann 2 4 <o,f0> {second}\ntalk A bo 0 2 {first}\n",
        "other stm": f";; Cut elsewhere\ntalk A ann 0.0 4.0 {first} {second}\n",
        "ctm": ctm(f"{first} {second}"),
    }


SAID = in_every_format("it isn’t", "open now")
HEARD = in_every_format("IT isn't", "opened now")


@pytest.mark.parametrize(("said", "heard"), list(product(SAID, HEARD)))
def test_any_format_against_any_other_through_pipes(said, heard):
    sources = []
    for text in (SAID[said], HEARD[heard]):
        source, sink = os.pipe()
        with open(sink, "w", encoding="utf-8") as file:
            file.write(text)
        sources.append(source)
    with open(sources[0]), open(sources[1]):
        found = lvwfst.score(*(f"/dev/fd/{source}" for source in sources), ids=said == heard == "kaldi" or None)
    assert (found.words, found.errors, found.substitutions) == (4, 1, 1)


def score_texts(folder, said, heard, **options):
    return lvwfst.score(write(folder / "ref", said), write(folder / "hyp", heard), **options)


def test_kaldis_text_has_no_markup_and_the_fewest_errors(tmp_path):
    assert score_texts(tmp_path, "u1 { a / b } (c) @ d;e\n", "u1 a d\n").errors == 7
    said, heard = "a b c x y", "x y d e f"
    assert score_texts(tmp_path, f"u1 {said}\n", f"{heard} (u1)\n").errors == 5
    assert score_texts(tmp_path, f"{said} (u1)\n", f"u1 {heard}\n").errors == 6
    assert score_texts(tmp_path, "u1 a b\n", "{ x / a } { @ / y } b (u1)\n").errors == 0


def test_sphinx_hypotheses_with_no_words(tmp_path):
    found = score_texts(tmp_path, "a (u1)\nb (u2)\n", " (u1 0)\n(null) (u2 -7)\n")
    assert (found.words, found.errors, found.deletions) == (2, 2, 2)


def test_channels_on_one_side_only(tmp_path, caplog):
    said = "talk A ann 0.0 2.0 yes please\ntalk B bo 0.0 2.0 no\n"
    assert score_texts(tmp_path, said, ctm("yes please", "TALK a") + ctm("hm", "other A")).errors == 1
    missing, extra = warnings_in(caplog)
    assert "'talk B'" in missing
    assert "'other A'" in extra
    assert score_texts(tmp_path, said, "talk-B no\ntalk-A yes please\n").errors == 0
    assert score_texts(tmp_path, said, ";; Nothing was heard\n").deletions == 3


def test_channels_that_are_counted_in_another_way(tmp_path):
    said = "talk A ann 0.0 2.0 yes please\n"
    assert score_texts(tmp_path, said + "talk B bo 0.0 2.0 no\n", ctm("no", "talk 2") + ctm("yes please")).errors == 0
    with pytest.raises(lvwfst.Error, match="share no recording and channel"):
        score_texts(tmp_path, said, ctm("yes please", "talk B"))


def test_speakers_who_talk_at_once(tmp_path):
    lines = ["talk A ann 0.0 2.0 yes please\n", "talk A bo 0.0 2.0 no\n"]
    found = score_texts(tmp_path, "".join(lines), "".join(lines[::-1]))
    assert (found.utterances, found.errors) == (2, 0)


def test_an_ignored_stretch_needs_times(tmp_path):
    said = "talk 1 ann 0.0 1.0 yes\ntalk 1 - 1.0 2.0 ignore_time_segment_in_scoring\n"
    assert score_texts(tmp_path, said, "talk 1 x 0.1 0.9 yes\ntalk 1 x 1.1 1.9 advert\n").errors == 0
    with pytest.raises(lvwfst.Error, match="Score a CTM"):
        score_texts(tmp_path, said, "talk yes advert\n")


def test_a_ctm_that_is_a_little_out_of_order_keeps_its_order(tmp_path):
    path = write(tmp_path / "hyp", "talk 1 1.23 0.1 and\ntalk 1 1.22 0.1 they\n")
    assert read_transcripts(path) == {"talk": ["and", "they"]}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("We met. (laughs)\nIt rained. (applause)", None),
        ("{ a / b } (TALK)", {"TALK": ["a"]}),
        ("a (u1)\nb (u2)", {"u1": ["a"], "u2": ["b"]}),
    ],
)
def test_a_text_for_one_recording_is_plain_unless_it_has_ids(text, expected):
    assert transcripts_in("talk.txt", list(enumerate(text.split("\n"), 1)), "talk") == expected


def test_plain_words_are_the_first_alternatives(tmp_path):
    path = write(tmp_path / "ref", "{ {all/al} right / alright } { @ / um } and/or {noise} (u1)\n")
    assert read_transcripts(path) == {"u1": ["all", "right", "and/or", "noise"]}


@pytest.mark.parametrize(
    ("text", "what"),
    [
        ("a (u1)\n{ b / c (u2)\n", "has no }"),
        ("a (u1)\n" + "{" * 60 + "b" + "}" * 60 + " (u2)\n", "nested"),
        ("a (u1)\nb (u\nc (u3)\n", "(id)"),
        ("a (u1)\nb (u1)\n", "twice"),
        ("t A x 0.0 1.0 a\nt A x 1.0\nt A x 2.0 3.0 c\n", "STM"),
        ("t A x 0.0 1.0 a\nt A x 1.0 2.0 { b\n", "has no }"),
        ("t A 0.0 1.0 a\nt A 1.0 1.0\nt A 2.0 1.0 c\n", "CTM"),
        ("t A 0.0 1.0 a\nt A * * b\n", "CTM"),
        ("t A 0.0 1.0 a\nt A * * <ALT>\n", "out of place"),
        ("t A 0.0 1.0 a\nt A * * <ALT_BEGIN>\nt A 1.0 1.0 b\n", "no <ALT_END>"),
    ],
)
def test_a_damaged_line_is_named(text, what, tmp_path):
    assert what in str(refusal(read_transcripts, write(tmp_path / "ref", text), 2))


def test_alternatives_too_long_to_align(tmp_path, monkeypatch):
    monkeypatch.setattr(word_network, "MAX_CELLS", 100)
    with pytest.raises(lvwfst.Error, match="u1: aligning it takes over 100 pairs"):
        score_texts(tmp_path, "{ " + "a " * 20 + "/ b } (u1)\n", "a " * 20 + "(u1)\n")


@pytest.mark.parametrize(
    ("written", "spoken"),
    [
        ("105", "one hundred and five"),
        ("105", "a hundred and five"),
        ("In 2019.", "in two thousand nineteen"),
        ("In 2019.", "in twenty nineteen"),
        ("1100 men", "one thousand one hundred men"),
        ("1,100 men", "1100 men"),
        ("105 or 106", "one oh five or one hundred and six"),
    ],
)
def test_any_usual_reading_of_a_number(written, spoken):
    assert lvwfst.score([written], [spoken], normalize=True).errors == 0
    assert lvwfst.score([spoken], [written], normalize=True).errors == 0


@pytest.mark.parametrize("other", ["", " one fifty five oh twenty"])
def test_different_numbers_stay_different(other):
    """With `other`, their further readings are in play."""
    for said, heard in product(
        ["150", "$1.50", "1:50", "1.50", "1 50", "105", "1:05", "120", "1 20", "100 20"], repeat=2
    ):
        if said != heard and {said, heard} != {"1:50", "1 50"}:
            assert lvwfst.score([said + other], [heard + other], normalize=True).errors, (said, heard)
    assert lvwfst.score(["105" + other], ["106" + other], normalize=True).errors == 1


def test_normalizing_keeps_alternatives_and_optional_words(tmp_path):
    said = "Well, (um) { 105 / many } men { , / @ } (u1)\n"
    assert score_texts(tmp_path, said, "u1 well a hundred and five men\n", normalize=True, cer=True).cer == 0


def test_alignments_and_confusions(tmp_path):
    said = write(tmp_path / "ref", "the 猫 { sat / sits } (down) (u1)\nthe dog ran (u2)\n")
    heard = write(tmp_path / "hyp", "a 猫 sits (u1)\nA dog ran off (u2)\n")
    arguments = ["score", said, heard, "--alignments", "--confusions", 1]
    assert run(arguments).stdout.splitlines()[:-1] == [
        *("u1", "REF: the 猫 sits down", "HYP: a   猫 sits", "     S", ""),
        *("u2", "REF: the dog ran ***", "HYP: a   dog ran off", "     S           I", ""),
        *("Commonest substitutions:", "      2  the -> a", "Commonest insertions:", "      1  off", ""),
    ]
    printed = json.loads(run([*arguments, "--json"]).stdout)
    found = lvwfst.score(said, heard, alignments=True, confusions=1)
    assert printed == found.to_dict()
    assert printed["alignments"][1]["steps"][-1] == {"kind": "insertion", "reference": None, "hypothesis": "off"}
    assert printed["confusions"][0] == {"kind": "substitution", "reference": "the", "hypothesis": "a", "count": 2}
    assert (found + found).confusions[0] == (("substitution", "the", "a"), 4)


def test_a_long_alignment_is_wrapped():
    words = [f"w{at}" for at in range(200)]
    rows = repr(lvwfst.score([words], [words], alignments=True).alignments[0]).splitlines()
    assert [word for row in rows if row.startswith("HYP:") for word in row.split()[1:]] == words
    assert max(map(len, rows)) <= 105


@pytest.mark.parametrize("seed", range(8))
def test_a_lattice_may_match_any_alternative(seed, tmp_path):
    rng = random.Random(seed)
    lattice = random_lattice(seed)
    groups = [rng.sample([*WORDS[1:], "@", "other"], 2) for _ in range(4)]
    text = " ".join(f"{{ {first} / {second} }}" for first, second in groups)
    texts = ([word for word in path if word != "@"] + ["end"] for path in product(*groups))
    least = min(kaldialign.edit_distance(one, other.split())["total"] for one in texts for other in sentences(lattice))
    reference = write(tmp_path / "ref.trn", f"{text} end ({lattice.id.upper()})\n")
    assert lvwfst.score_lattices(reference, [lattice]).errors == least


def test_tune_and_compare_read_alternatives(workplace):
    write(workplace / "ref.trn", "the { dog / cat } (um) ate (ONE)\n{ @ / a } red car (two)\n")
    run("decode graph scores.npz -o hyp")
    assert json.loads(run("score ref.trn hyp --json").stdout)["errors"] == 1
    assert json.loads(run("tune graph scores.npz --text ref.trn --json").stdout)["best"]["errors"] == 1
    assert lvwfst.compare("graph", "scores.npz", text="ref.trn", memory=False).rows[0]["errors"] == 1
    assert "--alignments scores transcripts" in refused("score ref.trn graph --alignments", 2)
