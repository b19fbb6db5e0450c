"""Random text in several scripts, and tokenizers for it that their own libraries run."""

import io
import json
import random
import re
import unicodedata
from collections import Counter
from collections.abc import Callable
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import jamo
import sentencepiece
import tokenizers
from subword_nmt import apply_bpe, learn_bpe

from lvwfst.tokens.schemes.byte_level import IcefallBytes
from tests.model_files import write, write_tokens

SYLLABLES = {
    "Latin": [a + b for a in "bcdlmnstñ" for b in "aeioué"],
    "Cyrillic": [a + b for a in "бвдклмт" for b in "аеийоу"],
    "Devanagari": [a + b for a in "कगतनमर" for b in ("", "ा", "ि", "े")],
    "Hangul": list("가각간나남다닭라마밥사아안자하한"),
}
UNSPACED = [*map(chr, range(0x4E00, 0x5400, 23)), *"あいうえおかきくけこกขคงจชดตทน"]
SPECIALS = ["<pad>", "[UNK]"]
_UNSPACED = f"[{''.join(UNSPACED)}]"


class Text(NamedTuple):
    known: list[str]  # The LM's words
    others: list[str]

    def sentence(self, rng, words):
        return [rng.choice(words) for _ in range(rng.randint(1, 7))]

    def corpus(self):
        rng, words = random.Random(0), self.known + self.others
        return [*words, *(" ".join(self.sentence(rng, words)) for _ in range(150))]


def random_text(seed, scripts, unspaced):
    """No two unspaced words share a character, so that there is one right way to part them."""
    rng = random.Random(seed)
    spaced = {"".join(rng.choices(SYLLABLES[name], k=rng.randint(1, 3))) for name in scripts for _ in range(16)}
    letters = iter(rng.sample(UNSPACED, len(UNSPACED)))
    words = sorted(spaced) + ["".join(next(letters) for _ in range(rng.randint(1, 3))) for _ in range(14 * unspaced)]
    rng.shuffle(words)
    known, others = words[: 2 * len(words) // 3], words[2 * len(words) // 3 :]
    # Two known words run together are one unknown word.
    joined = ["".join(rng.sample(sorted(spaced & set(known)), 2)) for _ in range(6 * bool(scripts))]
    return Text(known, others + [word for word in joined if word not in known])


def without_needless_spaces(text):
    return re.sub(f" (?={_UNSPACED})|(?<={_UNSPACED}) ", "", text)


class Sample(NamedTuple):
    file: Path
    tokens: list[str]
    encode: Callable[[str], list[str]]


def _listed(folder, pieces, encode):
    tokens = ["<blk>", *sorted(set(pieces))]
    return Sample(write_tokens(folder, tokens), tokens, encode)


def letter_by_letter(split):
    def make(folder, corpus):
        return _listed(folder, [letter for line in corpus for letter in split(line)], lambda text: list(split(text)))

    return make


def _barred(text):
    return text.replace(" ", "|")


def _train_sentencepiece(corpus, **options):
    model = io.BytesIO()
    size = len(set("".join(corpus))) + 90 + 256 * options.get("byte_fallback", False)
    options = {"character_coverage": 1, "vocab_size": size, "hard_vocab_limit": False} | options
    sentencepiece.SentencePieceTrainer.train(
        sentence_iterator=iter(corpus), model_writer=model, pad_id=0, pad_piece="<blk>", unk_id=3, num_threads=1,
        minloglevel=2, **options,
    )  # fmt: skip
    return sentencepiece.SentencePieceProcessor(model_proto=model.getvalue())


def by_sentencepiece(prepare=str, **options):
    def make(folder, corpus):
        pieces = _train_sentencepiece(list(map(prepare, corpus)), **options)
        (folder / "bpe.model").write_bytes(pieces.serialized_model_proto())
        tokens = pieces.id_to_piece(list(range(len(pieces))))
        return Sample(folder / "bpe.model", tokens, lambda text: pieces.encode(prepare(text), out_type=str))

    return make


def _as_in_icefall(text):
    apart = " ".join(re.sub("([\u4e00-\u9fff])", r" \1 ", text).split())
    return "".join(IcefallBytes.alphabet[byte] for byte in apart.encode())


def underscored(folder, corpus):
    """wav2letter's pieces are SentencePiece's with another mark."""
    pieces = _train_sentencepiece(corpus)
    tokens = [token.replace("▁", "_") for token in pieces.id_to_piece(list(range(len(pieces))))]
    return Sample(write_tokens(folder, tokens), tokens, lambda text: [tokens[at] for at in pieces.encode(text)])


def by_subword_nmt(folder, corpus):
    codes = io.StringIO()
    learn_bpe.learn_bpe(io.StringIO("\n".join(corpus)), codes, 80)
    codes.seek(0)
    bpe = apply_bpe.BPE(codes)
    pieces = {piece.removesuffix("@@") for line in corpus for piece in [*bpe.segment(line).split(), *line]} - {" "}
    merged = {"".join(pair).removesuffix("</w>") for pair in bpe.bpe_codes}
    return _listed(
        folder, [one + mark for one in pieces | merged for mark in ("", "@@")], lambda text: bpe.segment(text).split()
    )


def _merged(words, alphabet):
    """Byte-pair encoding of words that are cut into letters. Gives the pieces, and the pairs that make them."""
    words, merges = [" ".join(word) for word in words], []
    for _ in range(len(alphabet) // 2 + 90):
        pairs = Counter(pair for word in words for pair in pairwise(word.split()))
        if not pairs:
            break
        first, second = max(pairs, key=pairs.get)
        merges.append(f"{first} {second}")
        pair = re.compile(rf"(?<!\S){re.escape(merges[-1])}(?!\S)")
        words = [pair.sub(first + second, word) for word in words]
    return list(dict.fromkeys([*SPECIALS, *sorted(alphabet), *(pair.replace(" ", "") for pair in merges)])), merges


def _numbered(tokens):
    return {token: number for number, token in enumerate(tokens)}


def _bpe(words, more_letters=(), **options):
    tokens, merges = _merged(words, {*more_letters, *(letter for word in words for letter in word)})
    return {"type": "BPE", "vocab": _numbered(tokens), "merges": merges, **options}


def _words(corpus):
    return " ".join(corpus).split()


def by_tokenizers(describe):
    """`describe` gives the parts of a tokenizer.json for a corpus. The library has no trainers from 1.0 on."""

    def make(folder, corpus):
        text = json.dumps({"version": "1.0", "added_tokens": [], **describe(corpus)})
        loaded = tokenizers.Tokenizer.from_str(text)
        encoder = loaded.compile() if hasattr(loaded, "compile") else loaded
        tokens = [encoder.id_to_token(number) for number in range(encoder.get_vocab_size())]
        path = write(folder / "tokenizer.json", text)
        return Sample(path, tokens, lambda text: [tokens[number] for number in encoder.encode(text).ids])

    return make


def metaspace_unigram(corpus):
    pieces = _train_sentencepiece(corpus, normalization_rule_name="identity")
    scored = [(pieces.id_to_piece(number), pieces.get_score(number)) for number in range(4, len(pieces))]
    return {
        "model": {"type": "Unigram", "vocab": [(token, 0) for token in SPECIALS] + scored},
        "pre_tokenizer": {"type": "Metaspace", "replacement": "▁", "prepend_scheme": "always"},
    }


def gpt2_letters(corpus):
    """Pieces of characters, not bytes, with GPT-2's mark."""
    return {
        "model": _bpe([word for line in corpus for word in line.replace(" ", " Ġ").split()]),
        "pre_tokenizer": {"type": "Metaspace", "replacement": "Ġ", "prepend_scheme": "never"},
    }


def gpt2_bytes(corpus):
    """A byte that can be printed stands for itself, and the others get the letters from U+0100 on."""
    printed = [*range(0x21, 0x7F), *range(0xA1, 0xAD), *range(0xAE, 0x100)]
    others = sorted({*range(256)} - {*printed})
    letters = {byte: chr(byte) for byte in printed} | {byte: chr(256 + at) for at, byte in enumerate(others)}
    # As the pre-tokenizer does, it parts letters from marks, so that no piece spans both.
    runs = re.findall(r" ?\w+| ?[^\s\w]+", "\n".join(corpus))
    words = [[letters[byte] for byte in run.encode()] for run in runs]
    step = {"type": "ByteLevel", "add_prefix_space": False, "trim_offsets": True}
    return {"model": _bpe(words, letters.values()), "pre_tokenizer": step, "decoder": step}


def wordpiece(corpus):
    letters = set("".join(corpus)) - {" "}
    pieces, _ = _merged(_words(corpus), letters)
    tokens = pieces + [f"##{piece}" for piece in pieces[len(SPECIALS) :]]
    options = {"unk_token": "[UNK]", "continuing_subword_prefix": "##", "max_input_chars_per_word": 100}
    bert = {"clean_text": True, "handle_chinese_chars": True, "strip_accents": False, "lowercase": False}
    return {
        "model": {"type": "WordPiece", "vocab": _numbered(tokens), **options},
        "normalizer": {"type": "BertNormalizer", **bert},
        "pre_tokenizer": {"type": "WhitespaceSplit"},
    }


def marked_ends(corpus):
    words = [[*word[:-1], f"{word[-1]}</w>"] for word in _words(corpus)]
    return {
        "model": _bpe(words, set("".join(corpus)) - {" "}, end_of_word_suffix="</w>"),
        "pre_tokenizer": {"type": "WhitespaceSplit"},
    }


def only_tokens(sample, folder):
    """The same tokens with no tokenizer beside them."""
    folder.mkdir()
    return sample._replace(file=write(folder / "tokens.json", json.dumps(sample.tokens)))


ALL_SCRIPTS = tuple(SYLLABLES)
# By the test's name: the scheme that should be recognized, its spaced scripts, and how to make a sample
CASES = {
    "characters": ("characters", ALL_SCRIPTS, letter_by_letter(_barred)),
    "decomposed": ("characters", ALL_SCRIPTS[:3], letter_by_letter(lambda text: unicodedata.normalize("NFD", text))),
    "unseparated": ("unseparated", (), letter_by_letter(lambda text: text.replace(" ", ""))),
    "conjoining jamo": ("jamo", ("Hangul", "Latin"), letter_by_letter(lambda text: _barred(jamo.h2j(text)))),
    "compatibility jamo": (
        "jamo",
        ("Hangul", "Latin"),
        letter_by_letter(lambda text: _barred(jamo.j2hcj(jamo.h2j(text)))),
    ),
    "unigram": ("sentencepiece", ALL_SCRIPTS, by_sentencepiece()),
    "bpe": ("sentencepiece", ALL_SCRIPTS, by_sentencepiece(model_type="bpe")),
    "jamo pieces": ("sentencepiece", ("Hangul",), by_sentencepiece(jamo.h2j, normalization_rule_name="identity")),
    "no dummy prefix": ("sentencepiece", ALL_SCRIPTS, by_sentencepiece(model_type="bpe", add_dummy_prefix=False)),
    "metaspace": ("sentencepiece", ALL_SCRIPTS, by_tokenizers(metaspace_unigram)),
    "byte fallback": (
        "byte-fallback",
        ALL_SCRIPTS,
        by_sentencepiece(model_type="bpe", byte_fallback=True, character_coverage=0.98),
    ),
    "icefall bytes": ("icefall-bytes", ALL_SCRIPTS, by_sentencepiece(_as_in_icefall, model_type="bpe")),
    "byte-level": ("byte-level", ALL_SCRIPTS, by_tokenizers(gpt2_bytes)),
    "gpt2": ("gpt2", ALL_SCRIPTS, by_tokenizers(gpt2_letters)),
    "underscore": ("underscore", ALL_SCRIPTS, underscored),
    "wordpiece": ("wordpiece", ALL_SCRIPTS, by_tokenizers(wordpiece)),
    "subword-nmt": ("subword-nmt", ALL_SCRIPTS, by_subword_nmt),
    "end-of-word": ("end-of-word", ALL_SCRIPTS, by_tokenizers(marked_ends)),
}
