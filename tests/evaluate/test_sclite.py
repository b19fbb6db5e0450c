"""sclite is the oracle for trn, STM and CTM. The vocabulary is tiny, so that many alignments tie."""

import random
import re
import shutil
import subprocess

import pytest

import lvwfst
from lvwfst.evaluate import word_network
from tests.model_files import write

pytestmark = pytest.mark.skipif(not shutil.which("sctk"), reason="Install Debian's sctk.")
WORDS = ["a", "b", "c", "d", "e", "A", "B", "(a)", "(e)", "c;noun", "d*"]
KINDS = ("correct", "substitution", "deletion", "insertion")


def assert_sclites_counts(reference, hypotheses, formats, **options):
    """For each utterance, and in all. The files have no suffix, so we tell their formats by what they hold."""
    flags = ["-D"] * options.get("optional_words", True) + ["-s"] * options.get("case_sensitive", False)
    flags += ["-i", "spu_id"] * ("trn" in formats)
    command = ["sctk", "sclite", "-r", reference, formats[0], "-h", hypotheses, formats[1], *flags]
    report = subprocess.run([*command, "-o", "pralign", "stdout"], capture_output=True, text=True, check=True).stdout
    expected = [tuple(map(int, found.split())) for found in re.findall(r"Scores: \(#C #S #D #I\)(.*)", report)]
    found = lvwfst.score(reference, hypotheses, alignments=True, **options)
    kinds = [[kind for kind, *_ in one.steps] for one in found.alignments]
    assert sorted(tuple(map(own.count, KINDS)) for own in kinds) == sorted(expected)
    correct, *errors = map(sum, zip(*expected, strict=True))
    assert [found.substitutions, found.deletions, found.insertions] == errors
    assert found.words == correct + errors[0] + errors[1]


def text(rng, length, depth=0, rate=0.2):
    def item():
        if depth > 2 or rng.random() > rate:
            return rng.choice(WORDS)
        count = rng.randint(2, 3)
        alternatives = [text(rng, rng.randrange(4), depth + 1) or "@" for _ in range(count)]
        return rng.choice(["{ %s }", "{%s}"]) % rng.choice([" / ", "/"]).join(alternatives)

    return " ".join(item() for _ in range(length))


def ctm_lines(rng, name, seconds, rate, durations=(0.1, 0.2, 0.2, 0.4)):
    def line(start, word):
        confidence = rng.choice(["", " 0.9", " -6.5"])
        return f"{name} {start:.2f} {rng.choice(durations):.2f} {word}{confidence}\n"

    start = rng.randrange(10) / 10
    while start < seconds:
        if rng.random() < rate:
            lengths = [rng.randint(1, 2), rng.randint(0, 2)]
            groups = ["".join(line(start + at / 10, rng.choice(WORDS)) for at in range(one)) for one in lengths]
            yield f"{name} * * <ALT_BEGIN>\n" + f"{name} * * <ALT>\n".join(groups) + f"{name} * * <ALT_END>\n"
        else:
            yield line(start, rng.choice(WORDS))
        start += rng.choice([0.2, 0.2, 0.3, 0.7])


def stm_lines(rng, name):
    start = rng.randrange(20) / 10
    for _ in range(rng.randint(1, 8)):
        length = rng.randint(1, 30) / 10
        words = "IGNORE_TIME_SEGMENT_IN_SCORING" if rng.random() < 0.15 else text(rng, rng.randrange(9))
        label = rng.choice(["", "<o,f0,male> "])
        yield f"{name} {rng.choice(['ann', 'bo', '7'])} {start:.2f} {start + length:.2f} {label}{words}\n"
        # Segments touch, overlap, or leave a gap.
        start += rng.choice([length, length, length / 2, length + 1])


CHANNELS = [f"call{number} {channel}" for number in range(10, 20) for channel in "AB"]


@pytest.mark.parametrize("options", [{}, {"optional_words": False}, {"case_sensitive": True}])
@pytest.mark.parametrize("seed", range(3))
def test_trn(seed, options, tmp_path):
    rng = random.Random(seed)
    said = [f"{text(rng, rng.randrange(12))} (s_{at})\n" for at in range(400)]
    speaker = "s" if options else "S"
    heard = [f"{text(rng, rng.randrange(12), rate=seed / 10)} ({speaker}_{at})\n" for at in range(400)]
    rng.shuffle(heard)
    files = write(tmp_path / "ref", ";; A comment (s_0)\n" + "".join(said)), write(tmp_path / "hyp", "".join(heard))
    assert_sclites_counts(*files, ("trn", "trn"), **options)


@pytest.mark.parametrize("seed", range(6))
def test_stm_against_ctm(seed, tmp_path):
    rng = random.Random(seed)
    said = [line for name in CHANNELS for line in stm_lines(rng, name)]
    heard = [line for name in CHANNELS if rng.random() < 0.9 for line in ctm_lines(rng, name.lower(), 14, 0.1)]
    files = write(tmp_path / "ref", ";; Calls\n" + "".join(said)), write(tmp_path / "hyp", ";;\n" + "".join(heard))
    assert_sclites_counts(*files, ("stm", "ctm"))
    in_order = lvwfst.score(*files)
    for path, lines in zip(files, (said, heard), strict=True):
        write(path, "".join(rng.sample(lines, len(lines))))
    assert lvwfst.score(*files) == in_order


@pytest.mark.parametrize(
    ("seconds", "rates", "durations"), [(8, (0.1, 0.1), [0.1, 0.4]), (100, (0, 0), [0.15]), (100, (0.1, 0), [0])]
)
@pytest.mark.parametrize("seed", range(3))
def test_ctm_against_ctm(seed, seconds, rates, durations, tmp_path):
    """sclite cuts long ones at pauses. It would cut through a hypothesis's alternatives, so those have none.

    Their words are equally long, since in seeking a pause Debian's sclite gives a word another's duration.
    """
    rng = random.Random(seed)
    said, heard = (
        [line for name in CHANNELS for line in ctm_lines(rng, name, seconds, rate, durations)] for rate in rates
    )
    files = write(tmp_path / "ref", "".join(said)), write(tmp_path / "hyp", "".join(heard))
    assert_sclites_counts(*files, ("ctm", "ctm"))


@pytest.mark.parametrize("seed", range(4))
def test_a_long_line_is_aligned_in_a_band(seed, tmp_path, monkeypatch):
    """The hypothesis lacks one stretch and adds another, each far wider than the band."""
    monkeypatch.setattr(word_network, "USUAL_CELLS", 1000)
    monkeypatch.setattr(word_network, "MAX_CELLS", 200_000)
    rng = random.Random(seed)
    words = [f"w{rng.randrange(300)}" for _ in range(900)]
    said = [rng.choice([word] * 9 + [f"{{ x y / {word} }}", f"{{ @ / {word} }}", f"({word})"]) for word in words]
    heard = [rng.choice([word] * 9 + ["", "x", f"{word} y", f"{{ y / {word} }}"]) for word in words]
    heard[700:700] = ["z"] * 120
    del heard[200:330]
    files = [write(tmp_path / name, " ".join(one) + " (s_1)\n") for name, one in (("ref", said), ("hyp", heard))]
    assert_sclites_counts(*files, ("trn", "trn"))
