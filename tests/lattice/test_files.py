import gzip
import math
import random
from dataclasses import replace

import numpy as np
import pocketsphinx
import pytest

from lvwfst import Error, Lattice, rescore
from lvwfst.base.files.text import file_name
from tests import random_models
from tests.formats.checks import refusal, warnings_in, written
from tests.formats.damage import outcomes
from tests.lattice.reading import read_lattices
from tests.lattice.samples import WORDS, listed, random_lattice, timed

ODD_WORDS = ["", "'tis", '"so"', "a\\b", "a,b", "x=y", "#1", "0", "été", "語"]
HTK = """# Words on nodes, in no order
VERSION=1.0
base=10 lmscale=2.0 wdpenalty=-1.0
NODES=4 LINKS=4
I=3 time=0.0 WORD=!NULL
I=1 time=0.5 WORD=caf\\303\\251
I=2 time=0.4 WORD="tea"
I=0 time=0.9 WORD=please
J=0 START=1 END=0 acoustic=-4 language=-1
J=1 START=2 END=0 acoustic=-8 language=-1
J=2 START=3 END=1 acoustic=-2 language=-1
J=3 START=3 END=2 acoustic=-2 language=-1 # a note
"""
SLF = "VERSION=1.0\nN=3 L=2\nI=0 t=0\nI=1 t=1\nI=2 t=2\nJ=0 S=0 E=1 W=a a=-1\nJ=1 S=1 E=2 W=b a=-1\n"
KALDI = "one\n0 1 1 1.5,10,4_4_7\n0 1 2 1,20,3_3_3\n1 2 0 0,0,9\n2 0.5,0,\n\nv=2 \n0 1 5 2 1,10\n1 2 0 0\n2\n\n"


@pytest.mark.parametrize("format", ["slf", "kaldi"])
@pytest.mark.parametrize("seed", range(8))
def test_round_trips(tmp_path, seed, format):
    lattice, path = random_lattice(seed, ODD_WORDS), tmp_path / ("a.gz" if seed % 2 else "a")
    lattice.save(path, format)
    read = Lattice.load(path)
    assert read.id == "utt"
    assert listed(read) == pytest.approx(listed(lattice), abs=1e-3)
    times = [{one.text: timed(one.words) for one in each.nbest(1000)} for each in (read, lattice)]
    assert times[0] == times[1]


@pytest.mark.parametrize("format", ["slf", "kaldi"])
def test_files_are_rescored_with_the_weights_and_other_costs_that_made_them(tmp_path, format, caplog):
    lm = random_models.lm(0, WORDS[1:], 3)
    lattices = [
        replace(random_lattice(seed), id=f"u{seed}", acoustic_scale=scale, word_penalty=penalty)
        for seed, (scale, penalty) in enumerate([(1.75, -0.5), (0.08, 0.0), (1.0, 2.25)])
    ]
    assert all(lattice.links["other"].any() for lattice in lattices)
    for lattice in lattices:
        lattice.save(tmp_path / f"{lattice.id}.lat", format)
    sources = [tmp_path]
    if format == "kaldi":
        joined = b"".join(path.read_bytes() for path in sorted(tmp_path.iterdir()))
        sources.append(written(tmp_path / "joined.gz", gzip.compress(joined)))
    for source in sources:
        for found, lattice in zip(rescore(source, lm), lattices, strict=True):
            assert listed(found.lattice) == pytest.approx(listed(lattice.rescore(lm)), abs=1e-3)
    assert not warnings_in(caplog)


@pytest.mark.parametrize("format", ["slf", "kaldi"])
def test_a_file_tells_that_its_graph_costs_are_not_the_lms_alone(tmp_path, format):
    lattice = replace(random_lattice(0), has_graph_costs=True)
    lattice.save(tmp_path / "a.lat", format)
    read = Lattice.load(tmp_path / "a.lat")
    assert read.has_graph_costs
    assert listed(read) == pytest.approx(listed(lattice), abs=1e-3)


def test_rescoring_guesses_neither_a_scale_nor_words(tmp_path):
    path, lm = written(tmp_path / "a.lat", "a\n0 1 7 1,2,1_1\n0 1 8 2,1,1_1\n1\n"), random_models.lm(0, WORDS[1:], 2)
    with pytest.raises(Error, match=r"a\.lat:1: neither .* `acoustic_scale`"):
        list(rescore(path, lm))
    with pytest.raises(Error, match="its words are numbers"):
        list(rescore(path, lm, acoustic_scale=1))


def test_htks_own_style(tmp_path):
    lattice = Lattice.load(written(tmp_path / "my talk.lat.gz", gzip.compress(HTK.encode("utf-16"))))
    assert lattice.id == "my_talk" and timed(lattice.best().words) == [("café", 0, 0.5), ("please", 0.5, 0.9)]
    assert listed(lattice) == pytest.approx({"café please": 6 * math.log(10), "tea please": 8 * math.log(10)})


def test_the_word_of_the_first_node_is_kept(tmp_path):
    assert Lattice.load(written(tmp_path / "a.slf", HTK.replace("!NULL", "one"))).best().text == "one café please"


def test_kaldis_own_styles(tmp_path, caplog):
    path, words = written(tmp_path / "a.lat", KALDI), written(tmp_path / "words.txt", "<eps> 0\nyes 1\nno 2\n")
    compact, plain = read_lattices(path, 0.1, words)
    assert listed(compact) == pytest.approx({"yes": 3, "no": 3.5}) and timed(compact.best().words) == [("yes", 0, 0.03)]
    assert (plain.id, timed(plain.best().words)) == ("v=2", [("no", 0, 0.01)])
    assert all("timed by their labels" in message for message in warnings_in(caplog))
    assert [one.best().text for one in read_lattices(path)] == ["yes", "no"]
    caplog.clear(), words.unlink()
    assert [one.best().text for one in read_lattices(path)] == ["1", "2"]
    assert "`acoustic_scale`" in warnings_in(caplog)[0] and "`words`" in warnings_in(caplog)[1]
    assert "2 lattices" in refusal(Lattice.load, path)
    assert Lattice.load(written(path, KALDI[KALDI.index("v=2") :])).id == "v=2"
    assert "known word" in refusal(lambda p: Lattice.load(p, words=written(words, "a 9\n")), path, 2)


def test_a_lattice_of_pocketsphinx(sphinx_data, tmp_path):
    lm, lexicon = sphinx_data / "turtle.lm.bin", sphinx_data / "turtle.dic"
    peer = pocketsphinx.Decoder(lm=str(lm), dict=str(lexicon), loglevel="FATAL")
    peer.start_utt()
    peer.process_raw((sphinx_data / "goforward.raw").read_bytes(), full_utt=True)
    peer.end_utt()
    starts = [segment.start_frame / 100 for segment in peer.seg() if segment.word[0].isalpha()]
    peer.get_lattice().write_htk(str(tmp_path / "go.slf"))
    best = Lattice.load(tmp_path / "go.slf").rescore(lm).best()
    assert best.text == peer.hyp().hypstr == "go forward ten meters"
    assert [word.start for word in best.words] == pytest.approx(starts, abs=0.03)


@pytest.mark.parametrize(
    ("text", "line", "reason"),
    [
        ("", 1, "empty"),
        (SLF.replace("E=2", "E=3"), 7, "outside"),
        (SLF.replace("S=1", "S=-1"), 7, "outside"),
        (SLF.replace("W=a a=-1", "a=nan"), 6, "not an SLF"),
        (SLF.replace("I=1", "I=0"), 4, "not an SLF"),
        (SLF.replace("N=3 L=2\n", ""), 2, "before N="),
        (SLF.replace("t=1", "t=1e20"), 4, "not an SLF"),
        (SLF[: SLF.index("J=1")], 6, "cut off"),
        (SLF.replace("N=3", "N=99999999999"), 7, "cut off"),
        (SLF + SLF, 9, "another lattice"),
        (SLF.replace("N=3", "N=9999999").replace("E=2", "E=9999998") + "N=3\n", 8, "another lattice"),
        (SLF.replace("L=2", "L=3 start=0 end=2") + "J=2 S=1 E=1\n", 1, "cycle"),
        (SLF.replace("L=2", "L=2 start=2 end=0"), 1, "no path"),
        (SLF.replace("S=1", "S=0"), 1, "no single end"),
        (SLF.replace("L=2", "L=2 lmscale=0"), 1, "lmscale"),
        ("a\n0 1 w 1,x,\n1\n", 2, "Kaldi"),
        ("a\n0 1 w 1,1,\n", 1, "no path"),
        ("a\n", 1, "no path"),
        ("a\n0 1 w\n1 0 w\n1\n", 1, "cycle"),
        ("some plain words\n", 1, "Kaldi"),
    ],
)
def test_malformed_files(tmp_path, text, line, reason):
    assert reason in refusal(Lattice.load, written(tmp_path / "a.slf", text), line)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("format", ["slf", "kaldi"])
def test_damaged_files_give_an_error_or_a_sound_lattice(tmp_path, format):
    random_lattice(0).save(path := tmp_path / "lattice", format)
    lm = random_models.lm(0, WORDS[1:], 3)

    def use():
        for lattice in read_lattices(path, 1):
            assert (lattice.links["source"] < lattice.links["target"]).all()
            rescored = lattice.rescore(lm, lm if lattice.has_graph_costs else None)
            assert np.isfinite([*lattice.posteriors(), rescored.pruned(0).best().cost]).all()
            assert lattice.oracle_errors("w1 w2") >= 0 and list(lattice._dot(3))

    assert outcomes(path, use, random.Random(0), 300) == {"valid", "refused"}


def test_a_missing_file(tmp_path):
    with pytest.raises(Error, match="cannot read"):
        Lattice.load(tmp_path / "none.slf")


def test_ids_stay_inside_their_folder_and_apart():
    assert [file_name(key, ".slf") for key in ("../a", "..%2Fa", "a\0")] == ["..%2Fa.slf", "..%252Fa.slf", "a%00.slf"]
