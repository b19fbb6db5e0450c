"""recipes/corpora builds from a stand-in for its sources. Kaldi's training and wav2vec2 are too slow for here."""

import fcntl
import hashlib
import io
import json
import random
import shutil
import tarfile
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import numpy as np
import pytest
import soundfile
from click.testing import CliRunner

from lvwfst import Decoder, Error, LanguageModel, compile_graph
from recipes.corpora import kenlm_files, ljspeech, samples, sources, wav2vec2
from recipes.corpora.__main__ import main
from recipes.corpora.downloads import Downloads
from recipes.corpora.job import TEXT, read_lines, table_of
from recipes.corpora.parts import PARTS
from tests.model_files import LETTERS, spelled

# As text, they would sort in another order.
SPEAKERS = [7, 20, 61, 100, 121, 908]
PASSAGE = "ONE TWO THREE FOUR FIVE SIX SEVEN EIGHT"
TOKENS = [*LETTERS, "'"]
KEYS = [f"{speaker}-1-{number:04}" for speaker in SPEAKERS for number in range(20)]


def pack(path, files):
    with tarfile.open(path, f"w:{path.suffix[1:]}") as archive:
        for name, data in files.items():
            member, data = tarfile.TarInfo(f"top/{name}"), data.encode() if isinstance(data, str) else data
            member.size = len(data)
            archive.addfile(member, io.BytesIO(data))


def sound(seed, kind):
    file = io.BytesIO()
    soundfile.write(file, np.random.default_rng(seed).uniform(-0.5, 0.5, 400 + seed), 16000, format=kind)
    return file.getvalue()


def tone(hertz, rate, subtype="PCM_16"):
    """Half a second."""
    file = io.BytesIO()
    soundfile.write(file, np.sin(2 * np.pi * hertz * np.arange(rate // 2) / rate) / 2, rate, subtype, format="wav")
    return file.getvalue()


def pitch_of(path):
    samples, rate = soundfile.read(path)
    assert (len(samples), rate) == (8000, 16000)
    return 2 * np.abs(np.fft.rfft(samples)).argmax()


def add_coffee_ljspeech_and_fleurs(folder):
    orders = {f"{number:08x}-beef.wav": number for number in reversed(range(13))}
    labels = {name: {"slots": {"size": f" {number} ounce", "roast": "dark"}} for name, number in orders.items()}
    files = {f"data/speech/clean/{name}": sound(number, "wav") for name, number in orders.items()}
    labels["00000000-lost.wav"] = {"slots": {}}
    files |= {"data/label/label.json": json.dumps(labels), "data/noise/kitchen.wav": sound(99, "wav")}
    pack(folder / sources.COFFEE.name, files | {"data/watson/corpus.txt": "brew a latte", "LICENSE": "Apache"})

    files = {f"wavs/{key}.wav": tone(100 * number, 22050) for number, key in enumerate(ljspeech.CLIPS, 1)}
    rows = "".join(f'LJ001-{number:04}|"No. {number},|"Number,\n' for number in range(1, 187))
    pack(folder / sources.LJSPEECH.name, files | {"metadata.csv": rows + "LJ002-0001|Other|Other\n"})

    for language, (table, archive) in sources.FLEURS.items():
        rows = "".join(f'7\t{n}.wav\t"Raw {n}.\t{language} «{n}\tl e |\t8000\tMALE\n' for n in range(1, 13))
        (folder / table.name).write_text(rows, "utf-8")
        pack(folder / archive.name, {f"{n}.wav": tone(100 * n, 16000, "FLOAT") for n in reversed(range(1, 13))})


def chapter(part, speaker, lines):
    rows = "".join(f"{speaker}-1-{number:04} {line}\n" for number, line in enumerate(lines))
    return {f"{part}/{speaker}/1/{speaker}-1.trans.txt": rows}


@pytest.fixture(scope="module")
def mirror(tmp_path_factory):
    folder, files = tmp_path_factory.mktemp("mirror"), {"LICENSE.TXT": "CC BY"}
    for speaker in SPEAKERS:
        files |= chapter("test-clean", speaker, [PASSAGE] * 20)
    files |= {f"test-clean/{key.split('-')[0]}/1/{key}.flac": sound(at, "flac") for at, key in enumerate(KEYS)}
    pack(folder / sources.TEST_CLEAN.name, files)

    rng = random.Random(0)
    prose = [" ".join(rng.choices("ABCDEFGH", k=9)) for _ in range(30)]
    chapters = {3: [PASSAGE.removeprefix("ONE ")], 2: ["A B", f"AND {PASSAGE}"], 1: prose}
    files = {name: rows for one in chapters.items() for name, rows in chapter("train-clean-100", *one).items()}
    pack(folder / sources.TRAIN_CLEAN.name, files)

    files = {"LICENSE": "BSD", "etc/an4.dic": "GO G OW", "etc/an4.lm": "", "wav/set/who/an1.wav": sound(0, "wav")}
    files |= {"etc/an4_test.fileids": "set/who/an1\n", "etc/an4_test.transcription": "GO ON (an1)\n"}
    pack(folder / sources.AN4.name, files)
    files = {"ref/test-clean.biasing_100.tsv": "".join(f"{key}\tone\t[]\t[]\n" for key in reversed(KEYS))}
    files |= {"words/all_rare_words.txt": "zork\n", "words/common_words_5k.txt": "the\n"}
    pack(folder / sources.BIASING.name, {"LICENSE": "MIT"} | {f"is21_deep_bias/{k}": v for k, v in files.items()})
    pack(folder / sources.KALDI.name, {name: name for name in samples.KALDI_LMS})
    pack(folder / sources.POCKETSPHINX.name, {n: n for n in samples.POCKETSPHINX_LMS + samples.POCKETSPHINX_GRAMMARS})
    add_coffee_ljspeech_and_fleurs(folder)

    sums = [f"{hashlib.md5(path.read_bytes()).hexdigest()}  {path.name}\n" for path in folder.iterdir()]
    (folder / "md5sum.txt").write_text("".join(sums))
    return folder


@pytest.fixture(scope="module")
def build(mirror):
    """Returns the command's status and its last line."""

    def run(folder, *parts, **settings):
        environment = {"LVWFST_MIRROR": mirror.as_uri(), "LVWFST_CHECKSUMS": str(mirror / "md5sum.txt")} | settings
        done = CliRunner().invoke(main, [str(folder), *parts], env=environment, catch_exceptions=False)
        return done.exit_code, done.output.splitlines()[-1]

    return run


@pytest.fixture(scope="module")
def built(build, tmp_path_factory):
    folder, parts = tmp_path_factory.mktemp("corpora"), [name for name in PARTS if name != "kaldi"]
    with pytest.MonkeyPatch.context() as patch:
        # This network's scores are what it hears.
        patch.setattr(wav2vec2, "load_network", lambda: ({"<pad>": 0}, np.copy))
        patch.setattr(wav2vec2, "BABBLE_OFFSETS", (1, 2))
        assert build(folder, *reversed(parts)) == (0, f"Finished in {folder}: {', '.join(parts)}")
    return folder


def test_the_sets_are_drawn_by_the_rule_with_their_biasing_lists(built):
    numbers = [0, 1, 2, 4, 5, 6, 8, 9, 10, 12, 13, 14, 16, 17, 18]
    for name, speakers in (("dev", [121, 7]), ("test", [20, 908])):
        keys, folder = [f"{one}-1-{number:04}" for one in speakers for number in numbers], built / "librispeech" / name
        assert read_lines(folder / "text") == [f"{key} {PASSAGE}" for key in keys]
        for key, path in table_of(read_lines(folder / "wav.scp")).items():
            assert (folder / path).read_bytes() == sound(KEYS.index(key), "flac")
        assert read_lines(built / f"librispeech/biasing/{name}.tsv") == [f"{key}\tone\t[]\t[]" for key in keys]


def test_the_text_lacks_only_the_chapter_that_overlaps(built):
    assert read_lines(built / TEXT)[30:] == [PASSAGE.removeprefix("ONE ")]


def test_an4_and_the_sample_files(built):
    assert read_lines(built / "an4/text") == ["an1 GO ON"]
    expected = soundfile.read(io.BytesIO(sound(0, "wav")))[0]
    np.testing.assert_array_equal(soundfile.read(built / "an4/audio/an1.flac")[0], expected)
    assert (built / "arpa/kaldi/input.arpa").read_text() == "src/lm/test_data/input.arpa"
    assert (built / "jsgf/pocketsphinx/cards.gram").read_text() == "test/data/cards/cards.gram"


def test_each_coffee_set_has_every_sixth_order(built):
    for name, numbers in (("dev", [0, 6, 12]), ("test", [1, 7])):
        folder = built / "coffee" / name
        assert read_lines(folder / "slots") == [f'{n:08x} {{"size": "{n} ounce", "roast": "dark"}}' for n in numbers]
        for number, path in zip(numbers, table_of(read_lines(folder / "wav.scp")).values(), strict=True):
            expected = soundfile.read(io.BytesIO(sound(number, "wav")))[0]
            np.testing.assert_array_equal(soundfile.read(folder / path)[0], expected)
    assert read_lines(built / "coffee/sentences.txt") == ["brew a latte"]
    assert soundfile.info(built / "coffee/kitchen.flac").frames == 499


def test_the_grammar_of_orders_takes_the_benchmark_s_sentences(built, corpora):
    decoder = Decoder(compile_graph(tokens=TOKENS, grammar=built / "coffee/orders.gram", reject=False))
    for sentence in read_lines(corpora / "coffee/sentences.txt"):
        assert decoder.decode_scores(spelled(sentence.lower(), TOKENS)).text == sentence.lower()
    assert decoder.decode_scores(spelled("brew a small large latte", TOKENS)).text != "brew a small large latte"


def test_ljspeech_is_resampled_and_keeps_its_printed_text(built):
    folder = built / "ljspeech"
    assert read_lines(folder / "text") == [f'LJ001-{number:04} "No. {number},' for number in range(1, 61)]
    assert read_lines(folder / "rest-of-essay.txt") == [" ".join(f'"No. {number},' for number in range(101, 187))]
    paths = table_of(read_lines(folder / "wav.scp")).values()
    assert [pitch_of(folder / path) for path in paths] == list(range(100, 6001, 100))


@pytest.mark.parametrize("language", ["de", "es", "fr"])
def test_fleurs_has_the_archive_s_first_ten_in_opus(built, language):
    folder = built / "fleurs" / language
    assert read_lines(folder / "text") == [f"fleurs-{language}-{at:03} {language} «{12 - at}" for at in range(10)]
    paths = [folder / path for path in table_of(read_lines(folder / "wav.scp")).values()]
    assert list(map(pitch_of, paths)) == list(range(1200, 200, -100))
    assert soundfile.info(paths[0]).subtype == "OPUS"


def test_babble_is_the_next_utterances_looped_at_14_db(built):
    clean, mixed = (
        list(np.load(built / f"librispeech/dev/wav2vec2-{kind}.npz").values()) for kind in ("base-960h", "babble")
    )
    speech, babble = clean[14], mixed[14] - clean[14]
    assert 10 * np.log10(np.sum(speech**2) / np.sum(babble**2)) == pytest.approx(14, abs=0.01)
    voices = np.tile(clean[15], 2)[: len(speech)] + np.tile(clean[16], 2)[: len(speech)]
    assert len(clean[15]) < len(speech) and np.corrcoef(babble, voices)[0, 1] > 0.999
    assert json.loads((built / "librispeech/wav2vec2-vocab.json").read_text()) == {"<pad>": 0}


@pytest.mark.parametrize("kind", kenlm_files.KINDS)
def test_kenlms_files_hold_the_4_gram(built, kind):
    binary, source = (LanguageModel.load(built / "kenlm" / name) for name in (f"{kind}.bin", "source.arpa.gz"))
    assert binary.order == 4 and binary.cost("a b c d e") == pytest.approx(source.cost("a b c d e"), abs=0.1)


@pytest.mark.parametrize("kind", kenlm_files.KINDS)
def test_kenlms_files_are_those_of_the_corpora(corpora, kind, tmp_path):
    (tmp_path / "lm.arpa").write_text("\n".join(read_lines(corpora / "kenlm/source.arpa.gz")) + "\n")
    kenlm_files.write_binary(tmp_path / "lm.arpa", kind, tmp_path / "lm.bin")
    assert (tmp_path / "lm.bin").read_bytes() == (corpora / f"kenlm/{kind}.bin").read_bytes()


def test_a_part_that_is_cut_off_is_redone_and_a_finished_one_is_not(build, tmp_path, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(soundfile, "write", interrupt)
        assert build(tmp_path, "an4") == (1, "Aborted!")
    assert (tmp_path / ".drafts/an4/an4/text").exists() and not (tmp_path / "an4").exists()
    assert build(tmp_path, "an4") == (0, f"Finished in {tmp_path}: an4")
    monkeypatch.setattr(soundfile, "write", interrupt)
    assert build(tmp_path, "an4") == (0, f"Finished in {tmp_path}: an4")


@pytest.mark.parametrize(("name", "complaint"), [("a b", "Move the folder"), ("plain", "lacks the scripts")])
def test_the_kaldi_part_checks_before_it_trains(build, built, kaldi_programs, name, complaint, tmp_path):
    folder = shutil.copytree(built, tmp_path / name)
    assert complaint in build(folder, "kaldi", LVWFST_KALDI=str(kaldi_programs))[1]


def test_a_second_run_in_the_same_folder_is_refused(build, tmp_path):
    (tmp_path / ".drafts").mkdir()
    with (tmp_path / ".drafts/lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        assert "another run" in build(tmp_path, "an4")[1]


@pytest.mark.parametrize(
    ("part", "settings", "complaint"),
    [
        ("librispeech", {"LVWFST_CHECKSUMS": None}, f"not {sources.TEST_CLEAN.md5}"),
        ("librispeech", {"LVWFST_CHECKSUMS": __file__}, ":1: this is not an MD5"),
        ("an4", {"LVWFST_MIRROR": "file:///no/such/folder"}, "cannot download"),
        ("an4", {"LVWFST_MIRROR": "a/folder"}, "give a URL"),
        ("an5", {}, "not one of"),
    ],
)
def test_bad_settings_are_explained_and_leave_no_file(build, part, settings, complaint, tmp_path):
    status, message = build(tmp_path, part, **settings)
    assert status and complaint in message
    assert not [path for path in tmp_path.rglob("*") if path.is_file() and path.name != "lock"]


@pytest.mark.parametrize(
    ("extra", "left_out", "cut", "complaint"),
    [(["../../../out"], 0, 0, "lies outside"), ([], 1, 0, "lacks 'LICENSE'"), ([], 0, 4, "cut off")],
)
def test_a_bad_archive_finishes_nothing(build, extra, left_out, cut, complaint, tmp_path):
    archive = tmp_path / sources.POCKETSPHINX.name
    pack(archive, dict.fromkeys(samples.POCKETSPHINX_GRAMMARS[left_out:] + extra, "text"))
    archive.write_bytes(archive.read_bytes()[: -cut or None])
    status, message = build(tmp_path / "corpora", "jsgf", LVWFST_MIRROR=tmp_path.as_uri(), LVWFST_CHECKSUMS=None)
    assert status == 1 and complaint in message and not (tmp_path / "corpora/jsgf").exists()


class Flaky(BaseHTTPRequestHandler):
    """Sends at most 1,000 bytes of the file, and hangs up."""

    def do_GET(self):
        start = int(self.headers.get("Range", "bytes=0-")[6:-1]) if self.server.takes_ranges else 0
        self.server.starts.append(start)
        rest = self.server.data[start:]
        self.send_response((206 if start else 200) if rest else 416)
        self.send_header("Content-Length", str(len(rest)))
        self.end_headers()
        self.wfile.write(rest[:1000])

    def log_message(self, *_):
        pass


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with HTTPServer(("127.0.0.1", 0), Flaky) as server:
        server.starts, server.takes_ranges = [], True
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        yield server
        server.shutdown()


def download(server, folder):
    source = sources.Source("file", "", hashlib.md5(server.data).hexdigest())
    return Downloads(folder, f"http://127.0.0.1:{server.server_port}", {}).get(source).read_bytes()


def test_a_download_resumes_within_a_run_and_in_the_next(server, tmp_path):
    server.data = random.Random(0).randbytes(5500)
    with pytest.raises(Error, match="1,500 bytes before the end"):
        download(server, tmp_path)
    assert download(server, tmp_path) == download(server, tmp_path) == server.data
    assert server.starts == list(range(0, 5500, 1000))


@pytest.mark.parametrize(("takes_ranges", "size"), [(False, 300), (True, 800)], ids=["no ranges", "all there"])
def test_a_download_that_cannot_be_resumed_is_still_right(server, takes_ranges, size, tmp_path):
    server.data, server.takes_ranges = random.Random(0).randbytes(800), takes_ranges
    (tmp_path / "file.partial").write_bytes(server.data[:size])
    assert download(server, tmp_path) == server.data
