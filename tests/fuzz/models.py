"""Samples of Sphinx's and Kaldi's models, and of Kaldi's lang folder. Kaldi's programs write those of Kaldi."""

import numpy as np

from lvwfst import load_model
from lvwfst.formats.kaldi.transitions import read_transitions
from lvwfst.formats.kaldi.tree import read_tree
from lvwfst.formats.sphinx.mdef import read_mdef
from lvwfst.lexicon.kaldi_lang import read_lang
from lvwfst.lm.loading import load_lm
from recipes.benchmarks.kaldi_tools import run
from tests.acoustic.test_damage import SAMPLES, SETTINGS, use_model
from tests.formats.kaldi_samples import model_bytes
from tests.formats.sphinx_samples import binary_mdef, random_definition, s3_file, text_mdef, write_model
from tests.fuzz.samples import Sample, folder_samples, sample
from tests.kaldi.random_recipes import KINDS, random_recipe

MFCC_CONF = "--num-ceps=1 # A note\n--use-energy=false\n--sample-frequency=16000\n--frame-length=25 --frame-shift=10\n"
MFCC_CONF += "--window-type='povey' --num-mel-bins=23 --low-freq=20 --high-freq=-200 --snip-edges=true --dither=0\n"
MFCC_CONF += "--cepstral-lifter=22 --energy-floor=0 --htk-compat=false --preemphasis-coefficient=0.97\n"


def sphinx_model(folder):
    definition = random_definition(np.random.default_rng(0), share=0.02)
    for number, content in enumerate([text_mdef(definition), binary_mdef(definition), binary_mdef(definition, ">")]):
        yield sample(folder / f"mdef-{number}", content, read_mdef)
    settings = SETTINGS + "-samprate 16000\n-ncep 13\n-lifter 22\n-transform dct\n-feat 1s_c_d_dd\n-nfft 512\n"
    files = {
        "continuous": ["mdef", "mixture_weights", "transition_matrices"],
        "tied": ["mdef", "sendump", "feat.params", "noisedict"],
        "semi-continuous": ["sendump", "means", "variances"],
    }
    for kind, names in files.items():
        write_model(folder / kind, kind, settings, [13] * 3, gaussians=2, order=">" if kind == "tied" else "<")
        yield from (Sample(folder / kind / name, lambda kind=kind: use_model(folder / kind)) for name in names)
    write_model(folder / "lda", "semi-continuous", "-ldadim 2\n", [2], gaussians=2)
    files = {"feature_transform": s3_file([1, 2, 39], np.eye(2, 39)), "feat.params": "-ldadim 2 -varnorm yes"}
    yield from folder_samples(folder / "lda", files, use_model)


def _use_kaldi_model(path):
    model = load_model(path)
    model.units()
    assert model.score(SAMPLES, 16000).shape[1] == model.num_columns


def kaldi_model(folder):
    for is_binary in (False, True):
        for is_chain in (False, True):
            yield sample(folder / f"{is_binary}-{is_chain}.mdl", model_bytes(is_binary, is_chain), read_transitions)
    model = random_recipe(folder, KINDS["right biphones, no positions"], 0).folder / "model"
    yield Sample(model / "tree", lambda: read_tree(model / "tree"))
    run("cp -r model text; cd text; mv tree.txt tree; mv trained.mdl final.mdl", folder)
    options = {
        "mfcc.conf": MFCC_CONF,
        "cmvn_opts": "--norm-means=true --norm-vars=true",
        "delta_opts": "--delta-order=2 --delta-window=2",
        "frame_subsampling_factor": "1\n",
    }
    yield from folder_samples(model, options, _use_kaldi_model)
    splicing = {"mfcc.conf": MFCC_CONF, "splice_opts": "--left-context=1 --right-context=0"}
    yield from folder_samples(folder / "text", splicing | {"final.mat": "[ 1 0 1\n0 1 0\n1 1 2 ]\n"}, _use_kaldi_model)
    run("cp -r text lda; copy-matrix text/final.mat lda/final.mat", folder)
    for name in ("model/tree", "model/final.mdl", "model/phones.txt", "text/tree", "text/final.mdl", "lda/final.mat"):
        yield Sample(folder / name, lambda name=name: _use_kaldi_model((folder / name).parent))


def kaldi_lang(folder):
    for number, kind in enumerate(["silence probabilities", "right biphones, no positions"]):
        (folder / str(number)).mkdir()
        lang = random_recipe(folder / str(number), KINDS[kind], 0).folder / "lang"

        def use(_=None, lang=lang):
            found = read_lang(lang)
            list(found.lexicon.entries())
            found.unknown_word()

        yield from folder_samples(lang, {"oov.txt": "w0\n", "phones/silence.csl": "1\n"}, use)
        names = ["L_disambig.fst", "phones.txt", "words.txt", *["phones/word_boundary.int"] * KINDS[kind].has_places]
        yield from (Sample(lang / name, use) for name in names)
    yield Sample(lang / "G.fst", lambda: load_lm(lang / "G.fst"))
