"""Small random Kaldi models and lang folders, of kinds that the corpora lack. Kaldi's programs build them."""

import random
import re
from dataclasses import dataclass
from pathlib import Path

import kaldiio
import numpy as np

from recipes.benchmarks.kaldi_tools import Pronunciation, make_g, make_graph, make_lang, run
from tests.kaldi.recipe import kaldi_best_paths

SOUNDS = ("SIL", "a", "b", "c")
# For each state: its pdf classes, and its targets
BAKIS = [((0,), [0, 1]), ((1,), [1, 2]), ((2,), [2, 3])]
CHAIN = [((0, 1), [0, 1])]
# As gen_topo_orig.py has it
OLD_CHAIN = [((0,), [1, 2]), ((1,), [1, 2])]
ERGODIC = [((0,), [0, 1, 2]), ((1,), [1, 2, 3]), ((2,), [1, 2, 3]), ((3,), [3, 4])]
# With a skip, a state that has no loop, and two ways out
ODD = [((0,), [0, 1, 2]), ((1,), [2, 3]), ((0,), [2, 3, 0])]
WITH_SILENT_STATE = [((0,), [0, 1]), ((), [2, 3]), ((1,), [2, 3]), ((2,), [3, 4])]
SILENCE_PROBABILITIES = (0.7, 1.6, 0.6)


@dataclass(frozen=True)
class Kind:
    context: tuple[int, int]  # The width and the center
    topologies: tuple[list, list]  # Of silence, and of the other phones
    has_places: bool = True
    silence: float | tuple = 0.5
    scales: tuple[float, float] = (1.0, 0.1)
    has_lm: bool = True


KINDS = {
    "triphones": Kind((3, 1), (ERGODIC, BAKIS), silence=0.3),
    "silence probabilities": Kind((3, 1), (ERGODIC, BAKIS), silence=SILENCE_PROBABILITIES, scales=(0.6, 0.4)),
    "chain": Kind((2, 1), (CHAIN, CHAIN), silence=SILENCE_PROBABILITIES, scales=(1.0, 1.0)),
    "right biphones, no positions": Kind((2, 0), (BAKIS, ODD), has_places=False),
    "monophones, no silence": Kind((1, 0), (ODD, WITH_SILENT_STATE), silence=0.0, has_lm=False),
    "monophones, silence probabilities": Kind((1, 0), (ERGODIC, BAKIS), False, SILENCE_PROBABILITIES),
}


def _topology_text(phones, states):
    lines = [f"<TopologyEntry> <ForPhones> {' '.join(map(str, phones))} </ForPhones>"]
    for number, (classes, targets) in enumerate(states):
        names = ("<PdfClass>",) if len(classes) < 2 else ("<ForwardPdfClass>", "<SelfLoopPdfClass>")
        fields = [f"{name} {value}" for name, value in zip(names, classes, strict=False)]
        fields += [f"<Transition> {target} {1 / len(targets)}" for target in targets]
        lines.append(f"<State> {number} {' '.join(fields)} </State>")
    return "\n".join([*lines, f"<State> {len(states)} </State> </TopologyEntry>"])


def _tree_text(rng, kind, groups, num_phones):
    """Each sound has a root, silence too, with questions that may name any phone and the utterance's edge."""
    (width, center), pdfs = kind.context, iter(range(1000))

    def subtree(keys):
        if not keys:
            return f"CE {next(pdfs)}"
        asked = sorted(rng.sample(range(num_phones), num_phones // 2))
        return f"SE {keys[0]} [ {' '.join(map(str, asked))} ] {{ {subtree(keys[1:])} {subtree(keys[1:])} }}"

    def root(states):
        count, keys = 1 + max(max(classes, default=0) for classes, _ in states), sorted({*range(width)} - {center})
        return f"TE -1 {count} ( {' '.join(subtree(keys) for _ in range(count))} )"

    text = root(kind.topologies[1])
    for at, group in enumerate(groups[:-1]):
        text = f"SE {center} [ {' '.join(map(str, group))} ] {{ {root(kind.topologies[at > 0])} {text} }}"
    return f"ContextDependency {width} {center} ToPdf {text} EndContextDependency\n"


def _write_model(folder, rng, kind, phones):
    groups = [[number for number, name in enumerate(phones) if name.split("_")[0] == sound] for sound in SOUNDS]
    entries = map(_topology_text, (groups[0], [one for group in groups[1:] for one in group]), kind.topologies)
    folder.mkdir()
    (folder / "topo").write_text(f"<Topology>\n{' '.join(entries)}\n</Topology>\n")
    (folder / "tree.txt").write_text(_tree_text(rng, kind, groups, len(phones)))
    run("copy-tree tree.txt tree; gmm-init-model-flat --binary=false --dim=3 tree topo flat.mdl", folder)
    # Training gives each transition state probabilities of its own.
    before, numbers, after = re.split(r"(?<=<LogProbs>)|(?=</LogProbs>)", (folder / "flat.mdl").read_text())
    trained = " ".join(str(float(number) - rng.random()) for number in numbers.split()[1:-1])
    (folder / "trained.mdl").write_text(f"{before} [ {trained} ] {after}")
    run("gmm-copy trained.mdl final.mdl", folder)
    if CHAIN in kind.topologies:
        (folder / "frame_subsampling_factor").write_text("1\n")


def _lexicon(rng, kind):
    """With homophones, a prefix, a word of one phone, and one pronounced as silence."""
    spellings = {"w0": ["a"], "w1": ["a b", "c"], "w2": ["a b"], "w3": ["a b c", "b a"], "w4": ["SIL"], "w5": ["c c"]}
    return [
        Pronunciation(
            word,
            phones.split(),
            rng.uniform(0.2, 1) if rank and kind.silence != 0.3 else 1.0,
            (rng.uniform(0.1, 0.9), rng.uniform(0.5, 2), rng.uniform(0.5, 2)),
        )
        for word, variants in spellings.items()
        for rank, phones in enumerate(variants)
    ]


def _write_language(lang, rng, kind, words):
    if not kind.has_lm:
        arcs = [f"{state} {rng.randrange(3)} {word} {word} {rng.random()}" for state in range(3) for word in words]
        (lang / "G.txt").write_text("\n".join([*arcs, "1 0.5", "2\n"]))
        run("fstcompile --isymbols=words.txt --osymbols=words.txt G.txt | fstarcsort > G.fst", lang)
        return
    # Every bigram is likelier than its back-off, so the searches that back off exactly find the same costs.
    pairs = [(first, second) for first in ["<s>", *words] for second in [*words, "</s>"] if rng.random() < 0.5]
    lines = ["\\data\\", f"ngram 1={len(words) + 2}", f"ngram 2={len(pairs)}", "\\1-grams:"]
    lines += [f"{-rng.uniform(0.5, 1)} {word} {-rng.uniform(0.1, 0.3)}" for word in ["<s>", *words]]
    lines += ["-0.8 </s>", "\\2-grams:", *(f"{-rng.uniform(0, 0.5)} {first} {second}" for first, second in pairs)]
    (lang / "lm.arpa").write_text("\n".join([*lines, "\\end\\\n"]))
    make_g(lang, lang / "lm.arpa")


@dataclass(frozen=True)
class RandomRecipe:
    kind: Kind
    folder: Path  # With model, lang, graph and scores.ark
    lexicon: list
    scores: dict
    best: dict

    def kaldi_paths(self, graph):
        return _best_paths(self.folder, graph)


def _best_paths(folder, graph):
    decode = "latgen-faster-mapped --beam=1000 --lattice-beam=0.1 --acoustic-scale=0.1 model/final.mdl"
    return kaldi_best_paths(f"{decode} {graph}/HCLG.fst ark:scores.ark ark:-", folder / graph / "words.txt", folder)


def random_recipe(folder, kind, seed):
    rng, places = random.Random(seed), ("_B", "_E", "_I", "_S") if kind.has_places else ("",)
    phones = ["<eps>", *["SIL"] * kind.has_places, *(sound + place for sound in SOUNDS for place in places)]
    _write_model(folder / "model", rng, kind, phones)
    lexicon = _lexicon(rng, kind)
    _write_language(make_lang(folder / "lang", phones, lexicon, kind.silence), rng, kind, [f"w{n}" for n in range(6)])
    (folder / "model" / "phones.txt").write_text((folder / "lang" / "phones.txt").read_text())
    make_graph(folder / "lang", folder / "model", folder / "graph", *kind.scales)
    pdfs, noise = int(run("tree-info model/tree", folder).output.split()[1]), np.random.default_rng(seed)
    scores = {f"u{frames}": noise.normal(0, 40, (frames, pdfs)).astype(np.float32) for frames in range(6, 50, 4)}
    kaldiio.save_ark(str(folder / "scores.ark"), scores)
    return RandomRecipe(kind, folder, lexicon, scores, _best_paths(folder, "graph"))
