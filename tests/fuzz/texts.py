"""Samples of text files: lists of words, lexicons, tokens, transcripts and running text."""

import io
import json
from functools import partial
from unittest import mock

from lvwfst import Lexicon, Word, compile_graph, normalize
from lvwfst.acoustic.hmm.token_units import units_of
from lvwfst.base.files import compression
from lvwfst.base.files.encoding import text_encoding
from lvwfst.base.files.text import read_json, text_lines
from lvwfst.base.word import text_of
from lvwfst.base.writing import token_text
from lvwfst.cli.journal import Journal
from lvwfst.cli.results import ctm_lines
from lvwfst.formats.fst.symbols import read_symbols
from lvwfst.formats.lists.biasing import biased_words
from lvwfst.formats.lists.hotwords import hotword_list
from lvwfst.formats.lists.slots import slot_lists
from lvwfst.formats.transcripts import read_transcripts
from lvwfst.lexicon.guessed_words import write_guesses
from lvwfst.lexicon.kaldi_lang import read_lexicon_source
from lvwfst.lexicon.reading import cut_to_fit
from lvwfst.lm.corpus import read_corpus
from lvwfst.text.digits import with_digits
from lvwfst.text.folding import Folding
from lvwfst.text.punctuation import with_punctuation_placed
from lvwfst.text.respelling import Spellings
from lvwfst.text.subtitles import subtitles
from lvwfst.tokens.blank import scheme_for
from lvwfst.tokens.files import read_token_set
from tests.formats.test_damaged_files import use_lexicon
from tests.fuzz.samples import folder_samples, sample

PROSE = """Dr. Lee's 2nd follow-up, at 10:30 p.m. on May 3, 1999, cost $1,250.50 (about €1.2m) and
ran 3-4 hrs. See www.a.org/b or me@a.org! "Henry VIII ate 1/2 of 5 kg," said the U.S. [noise] No. 7.
"""
NUMBERS = "-3.5% 12/25/2020 2020-01-02 555-123-4567 1980s 5'11\" 20°C #3 1e5 v1.2.3 ½ x² 3x4 £5k 9am A&B R2D2 5 km/h\n"


def _packed(kind, data):
    with compression.compressing(file := io.BytesIO(), kind) as writer:
        writer.write(data)
    return file.getvalue()


def _written_out(words):
    """What was read must be fit to go into a file again."""
    " ".join(words).encode()


def _lines(path, encoding):
    with text_encoding(encoding):
        return list(text_lines(path))


def text_files(folder):
    def use(path, encoding=None):
        """Where the blocks end must make no difference."""
        lines = _lines(path, encoding)
        _written_out(line for _, line in lines)
        with mock.patch.object(compression, "BLOCK_BYTES", 7):
            assert _lines(path, encoding) == lines

    text = "café 1\r\n\n\ufeffe\u0301\r一 "
    for encoding in ("utf-8-sig", "utf-16"):
        yield sample(folder / encoding, text.encode(encoding), use)
    for encoding in ("gb18030", "utf-16-le"):
        yield sample(folder / encoding, text.encode(encoding), partial(use, encoding=encoding))
    for kind in compression.COMPRESSIONS:
        yield sample(folder / kind.name, _packed(kind, text.encode()) * 2, use)
    yield sample(folder / "any.json", '{"a": [1, 2.5, "\\u00e9", null]}', read_json)
    yield sample(folder / "corpus.txt", "<s> tea or café </s>\nmore tea\n", read_corpus)


def word_lists(folder):
    def use_transcripts(path):
        for key, words in read_transcripts(path).items():
            _written_out([key, *words])

    def use_guesses(path):
        write_guesses(path, {"tea": {"T IY": 1, "T EY": 0.5}})

    yield sample(folder / "hotwords", "# A note\njean valjean :3.5\n10:30\n巴黎：2\n", hotword_list)
    yield sample(folder / "slot", "# A note\nanna  lee\nbo\n", lambda path: slot_lists({"name": path}))
    table = 'u1\ta b\t["a b", "c"]\n"u2"\t"[""d""]"\n'
    yield sample(folder / "biasing", table, lambda path: biased_words(path))
    yield sample(folder / "words.txt", "<eps> 0\ntea\t1\ncafé 3\n", read_symbols)
    yield sample(folder / "guesses", ";;; Mine\ncafé K AE F EY\n", use_guesses)
    yield sample(folder / "text", "u1 tea or café\nu2\n", use_transcripts)
    yield sample(folder / "ref.trn", "<s> tea </s> (u1)\n(u(2))\n", use_transcripts)
    yield sample(folder / "hyp.json", '{"id": "u1", "text": "tea"}\n{"id": "u2", "text": ""}\n', use_transcripts)
    yield sample(folder / "array.json", '[{"id": "u1",\n"text": "\x1b[1mtea"}]', use_transcripts)
    yield sample(folder / "hotwords.csv", '"jean, ""valjean""",\nbo,\n', hotword_list)
    yield sample(folder / "weights.csv", 'word,weight\n"Lee, Jo",2.5\nbo\t3\nRoute 66\n', hotword_list)
    yield from _stopped_runs(folder)


def _stopped_runs(folder):
    def use_journal(path):
        with open(path, "a+b", 0) as file:
            journal = Journal(file, str(path))
            list(map(journal.text_of, journal.entries))

    entry = '{"id": "u1", "setup": "5f", "speech": "08", "text": "u1 tea\\n"}\n'
    yield sample(folder / "out.partial", '{"lvwfst journal": 2}\n' + entry + '{"id', use_journal)


def lexicons(folder):
    def use(path):
        list(read_lexicon_source(path).entries())
        dict(Lexicon.load(path))

    def use_ipa(path):
        cut_to_fit(read_lexicon_source(path), ["ˈi", "aɪ", "t", "u", "ː"])

    def use_names(path):
        compile_graph(tokens=["<blk>", *phones], lexicon=known, grammar=["dee"], add_words=path)

    phones = ["D", "IY", "Z", "AO", "R", "K", "N", "UW", "Y", "OW"]
    known = {"dee": "D IY", "new": "N UW", "cork": "K AO R K"}
    cmudict = ";;; Drinks\nTEA  T IY1\nTEA(2) T EY # rare\n#HASH H\nCAFÉ K AE F EY\n"
    yield sample(folder / "cmudict", cmudict, use)
    yield sample(folder / "lexiconp.txt", "tea 1.0 T IY\ntea 0.5 T EY\ntea 1e-2 T EY\n1 1 W 1\n", use_lexicon)
    yield sample(folder / "lexicon.csv", 'tea,T IY\n"a,b","EY B IY"\n', use)
    aligner = "a 1.0\tə\nnew york\t0.9\t0.2\t1.5\t1\tn u j ɔ k\nhot\tdog\th ɑ t d ɔ ɡ\nyt\t1 t\n"
    yield sample(folder / "aligner.dict", aligner, use)
    yield sample(folder / "ipa.txt", "either\t/ˈiðɚ/, /ˈa͡ɪð(ə)ɹ/\nlá cờ\t[laː˧ˀ˥ ᵑkɤ˦˨]\nto\ttuː\n", use_ipa)
    names = "Mucinex D\nzork Z AO R K\nNew York\tN UW Y AO R K\noh OW\nJo,\n"
    yield sample(folder / "names.txt", names, use_names)
    yield sample(folder / "align_lexicon.txt", "<eps> <eps> SIL\ntea tea T_B IY_E\n", use)
    files = {
        "lexiconp_silprob.txt": "tea 1.0 0.2 1.5 0.9 T IY\ntea 0.5 .3 1 1e0 T EY\n",
        "silprob.txt": "<s> 0.9\n</s>_s 2.0\n</s>_n 0.5\noverall 0.2\n",
        "optional_silence.txt": "SIL\n",
    }
    yield from folder_samples(folder / "dict", files, use)


def tokens(folder):
    def use(path, language=None):
        scheme = scheme_for(found := read_token_set(path, language=language), found.blank or 0)
        units_of(scheme)
        _written_out(
            [*scheme.tokens, *scheme.letters, scheme.text_of(range(len(scheme.tokens))).decode(errors="ignore")]
        )
        scheme.folded(scheme.for_tokenizer("Tea"))

    tables = {
        "tokens.txt": "<blk> 0\n▁a 1\nb 2\n<0x41> 3\n 4\n#0 5\n",
        "plain.txt": "[PAD]\n \na\n##b\nㄱ\n",
        "vocab.txt": "[PAD]\na\n##b\n##c\n",
        "alphabet.txt": "# Labels\n \na\n\\#\n\n",
        "dict.ltr.txt": "| 90\nE 50\nT 7\n",
        "bpe.vocab": "<unk>\t0\n▁a\t-1.5\nb@@\t-2e0\n",
        "alphabet.json": '{"labels": ["", " ", "a"]}',
        "unigram.json": '{"model": {"vocab": [["<pad>", 0], ["a</w>", -1]], "end_of_word_suffix": "</w>"}}',
        "tokenizer.json": json.dumps(
            {
                "model": {"vocab": {"<pad>": 0, "Ġa": 1, "Ã©": 2}},
                "added_tokens": [{"id": 3, "content": "<s>"}],
                "decoder": {"decoders": [{"type": "ByteLevel"}]},
            }
        ),
    }
    for name, text in tables.items():
        yield sample(folder / name, text, use)
    yield sample(folder / "mms.json", '{"eng": {"<pad>": 0, "a": 1}, "deu": {"ß": 0}}', partial(use, language="eng"))
    files = {
        "vocab.json": '{"[PAD]": 0, "_": 1, "a": 2}',
        "added_tokens.json": '{"<s>": 3}',
        "tokenizer_config.json": '{"pad_token": {"content": "[PAD]"}, "word_delimiter_token": "_", '
        '"added_tokens_decoder": {"4": {"content": "b"}}}',
    }
    yield from folder_samples(folder / "hub", files, lambda inner: use(inner / "vocab.json"))


def running_text(folder):
    def use(language, keep_case, path):
        _written_out(normalize(path, language=language, lexicon=["follow-up", "May", "r2d2"], keep_case=keep_case))

    texts = [
        ("en", PROSE),
        ("en", NUMBERS),
        ("en", "On the 3rd."),
        ("de", "Die Straße ist 3,5 m breit, am 1. Mai 1.000 €.\n"),
        ("fr", "« L'été » : 1 000,5 % !\n"),
        ("tr", "İSTANBUL'da 12 kişi.\n"),
        ("zh", "我有３个，12.5。好！\n"),
        ("none", "Room 12. ¿Sí?\n"),
    ]
    for number, (language, text) in enumerate(texts):
        yield sample(folder / f"{number}.txt", text, partial(use, language, number == 2))


def written_text(folder):
    """What a model writes, on the first line, and hotwords on the others."""

    def use(language, path):
        text, *phrases = path.read_bytes().split(b"\n")
        folding = Folding(language)
        words = []
        for at, chunk in enumerate(text.split(b" ")):
            readings = folding.read(chunk)
            folding.guesses(chunk)
            for place, word in enumerate(readings.whole[-1].decode().split()):
                words.append(Word(word, at, at + 0.9, spaced="" if place else token_text(b" " + chunk)))
        placed = with_punctuation_placed(words)
        assert text_of(placed).split() == text_of(words).split()
        listed = [" ".join(phrase.decode(errors="ignore").split()) for phrase in phrases]
        written = Spellings(folding, list(filter(None, listed))).applied(with_digits(placed, language)[0])[0]
        assert all(len(row.split()) == 5 for row in ctm_lines("id", written).splitlines())
        subtitles(written, "vtt")

    texts = [
        (
            "en",
            'Mr. Lee\'s 12-ounce, "AT&T" 3:30 p.m. -- twenty five $5.50 UD5.\nLEE\ntwelve ounce\nU.S.\nat & t!\n',
        ),
        ("fr", "« L'été » : vingt et un, 1er 5,50 € ! 我们OK。\nÉté\n21\nok\n"),
    ]
    for number, (language, text) in enumerate(texts):
        yield sample(folder / f"{number}.txt", text, partial(use, language))
