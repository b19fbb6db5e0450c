"""The Python API as a whole: objects in the place of files, errors, types, and how things show."""

import ast
import dataclasses
import inspect
import json
import math
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import kenlm
import numpy as np
import pytest
import pywrapfst

import lvwfst
from lvwfst import Decoder, Error, LanguageModel, Lexicon, examples, fst
from lvwfst.base.problems import naming_flags
from lvwfst.search.options import Options
from tests.cli.workplace import run
from tests.model_files import write, write_tokens

SENTENCES = ["lights on", "lights off", "on lights", "lights on"]
WORDS = {"lights": ["L AY T S"], "on": ["AA N", "AO N"], "off": ["AO F"]}
SAID = {"one": "lights on", "two": "off lights"}
SPEECH = {name: examples.scores(text) for name, text in SAID.items()}


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def graph():
    return examples.graph()


def arrays(graph):
    return list(graph.words), graph.data.network.arcs.tobytes(), graph.data.network.finals.tobytes()


def test_objects_compile_to_what_their_files_do(tmp_path):
    lm, model = LanguageModel.train(SENTENCES), lvwfst.load_model("en-us")
    lm.save("lm.arpa")
    lm = LanguageModel.load("lm.arpa")
    write(tmp_path / "words.dict", "lights L AY T S\non AA N\non(2) AO N\noff AO F\n")
    write(tmp_path / "phrases.txt", "lights on\noff\n")

    expected = arrays(lvwfst.compile_graph("en-us", lexicon="words.dict", lm="lm.arpa"))
    for lexicon in (WORDS, Lexicon(WORDS), Lexicon.load("words.dict")):
        assert arrays(lvwfst.compile_graph(model, lexicon=lexicon, lm=lm)) == expected
    expected = arrays(lvwfst.compile_graph(tokens=write_tokens(tmp_path, examples.TOKENS), grammar="phrases.txt"))
    for tokens in (examples.TOKENS, {token: at for at, token in enumerate(examples.TOKENS)}):
        assert arrays(lvwfst.compile_graph(tokens=tokens, grammar=["lights on", "off"])) == expected


def test_kenlm_gives_a_saved_model_our_costs():
    lm = LanguageModel.train(SENTENCES).mix(LanguageModel.train(["off on"]), weights=[3, 1]).prune(16)
    lm.save("lm.arpa")
    peer, texts = kenlm.Model("lm.arpa"), ["lights on", "off off lights", ""]
    costs = [-peer.score(text) * math.log(10) for text in texts]
    np.testing.assert_allclose([lm.cost(text) for text in texts], costs, atol=1e-3)
    assert lm.perplexity(texts[:2]) == pytest.approx(math.exp(sum(costs[:2]) / 7), rel=1e-3)


def test_a_lexicon_keeps_its_probabilities_through_a_file():
    Lexicon({"on": {"AA N": 1, "AO N": 0.25}}).save("words.dict")
    assert Path("words.dict").read_text().split() == ["on", "1.00000", "AA", "N", "on", "0.250000", "AO", "N"]
    assert Lexicon.load("words.dict") == {"on": ["AA N", "AO N"]}


def test_openfst_reads_the_words_of_a_graph_by_its_symbol_tables(graph):
    HCLG, frames = graph.to_fst(), pywrapfst.VectorFst()
    for token in ("o", "<blk>", "f", "<blk>", "f"):
        label, state = HCLG.input_symbols().find(token), frames.add_state()
        frames.add_arc(state, pywrapfst.Arc(label, label, 0, state + 1))
    frames.set_start(0).set_final(frames.add_state())
    best = pywrapfst.shortestpath(pywrapfst.compose(frames, HCLG))
    labels = [arc.olabel for state in best.states() for arc in best.arcs(state) if arc.olabel]
    assert [HCLG.output_symbols().find(label) for label in labels] == ["off"]


def test_each_command_prints_what_its_function_returns(graph, tmp_path):
    graph.save("graph")
    np.savez("scores.npz", **SPEECH)
    write(tmp_path / "text", "one lights on\ntwo on lights\n")
    text = {"one": "lights on", "two": "on lights"}

    def printed(line):
        return [json.loads(line) for line in run(line).stdout.splitlines()]

    results = list(Decoder(graph).decode_many(SPEECH, jobs=2))
    assert [result.text for result in results] == list(SAID.values())
    run("decode graph scores.npz -o hyp.txt")
    assert printed("score text hyp.txt --json") == [lvwfst.score(text, results).to_dict()]
    assert printed("tune graph scores.npz --json") == [lvwfst.tune(graph, SPEECH, text=text).to_dict()]
    assert printed("align graph scores.npz --format json") == [
        one.to_dict() for one in lvwfst.align_many(graph, SPEECH, text=text)
    ]
    assert printed("info graph --json") == [lvwfst.info("graph")]


def test_tuning_saves_into_a_graph_and_its_folder(graph):
    graph.save("graph")
    loaded = lvwfst.Graph.load("graph")
    lvwfst.tune(loaded, SPEECH, text=SAID, word_penalty=[99, 1.5], save=True)
    assert Decoder(loaded).options["word_penalty"] == Decoder("graph").options["word_penalty"] == 1.5


def test_one_bad_utterance_loses_no_other(graph):
    speech, found, errors = {"bad": np.zeros((3, 2)), **SPEECH}, [], []
    with pytest.raises(Error, match="bad"):
        found.extend(result.text for result in Decoder(graph).decode_many(speech))
    assert found == [result.text for result in Decoder(graph).decode_many(speech, on_error=errors.append)]
    assert (found, len(errors)) == (list(SAID.values()), 1)


def calls(graph):
    """Each public function with arguments that work."""
    lm, lattice, labelled = LanguageModel.train(SENTENCES), examples.lattice(), {"data": SPEECH, "text": SAID}
    decoder, ctc = Decoder(graph), {"tokens": examples.TOKENS, "lm": lm}
    parts = fst.Parts(**ctc)
    graph.export("exported")
    return {
        lvwfst.compile_graph: ctc,
        fst.Parts: ctc,
        fst.determinize: {"fst": parts.G, "max_memory": math.inf},
        fst.push: {"fst": parts.G},
        fst.draw: {"fst": fst.Parts(examples.TOKENS, None, ["on"]).G, "path": "G.dot"},
        lvwfst.import_graph: {"fst": "exported/HCLG.fst", "words": "exported/words.txt"},
        lvwfst.load_model: {"model": "en-us"},
        lvwfst.score: {"reference": SAID, "hypotheses": SAID},
        lvwfst.score_lattices: {"reference": {"lights": "on"}, "lattices": [lattice]},
        lvwfst.rescore: {"lattices": [lattice], "lm": lm},
        lvwfst.align: {"graph": graph, "audio": SPEECH["one"], "text": "on"},
        lvwfst.align_many: {"graph": graph, **labelled},
        lvwfst.tune: {"graph": graph, **labelled},
        lvwfst.compare: {"graph": graph, "memory": False, "beam": 20, **labelled},
        lvwfst.info: {"graph": graph},
        Decoder: {"graph": graph},
        decoder.decode_scores: {"scores": SPEECH["one"]},
        decoder.decode_many: {"inputs": SPEECH},
        decoder.stream: {},
        graph.export: {"folder": "out"},
        graph.draw: {"path": "graph.dot"},
        graph.sentence_cost: {"sentence": "on"},
        graph.to_fst: {},
        graph.arcs: {"state": 0},
        Lexicon: {"pronunciations": WORDS},
        LanguageModel.train: {"sentences": SENTENCES},
        lm.prune: {"max_ngrams": 9},
        lm.with_order: {"order": 1},
        lm.cost: {"sentence": "on"},
        lm.perplexity: {"text": ["on"]},
        lm.save: {"path": "lm.arpa"},
        lm.to_fst: {},
        lattice.nbest: {"count": 2},
        lattice.pruned: {"beam": 2},
        lattice.posteriors: {},
        lattice.rescore: {"lm": lm},
        lattice.oracle_errors: {"reference": "on"},
        lattice.save: {"path": "lattice.slf"},
    }


@pytest.mark.parametrize("odd", [object(), [3.5], -1.5, b"bytes", {1: 2}], ids=lambda odd: type(odd).__name__)
def test_an_argument_of_the_wrong_type_gives_no_traceback(odd, graph):
    def called(function, arguments):
        result = function(**arguments)
        return list(result) if inspect.isgenerator(result) else result

    faults = []
    for function, arguments in calls(graph).items():
        called(function, arguments)
        for name in inspect.signature(function).parameters:
            try:
                called(function, arguments | {name: odd})
            except Error as error:
                faults += [f"{function.__qualname__}({name}): {error}"] * bool(re.search(r"(^|\s)--[a-z]", str(error)))
            except Exception as error:
                faults.append(f"{function.__qualname__}({name}): {error!r}")
    assert not faults, "\n".join(faults)


def test_no_message_outside_the_commands_spells_a_flag():
    def texts(node):
        """The strings under a node, but for docstrings and those that are only for the shell."""
        is_for_shell = isinstance(node, ast.Call) and getattr(node.func, "id", "") == "for_caller"
        if isinstance(node, ast.Constant) and isinstance(node.value, str):
            yield node.value
        elif not (isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)):
            for child in node.args[:1] if is_for_shell else ast.iter_child_nodes(node):
                yield from texts(child)

    paths = [path for path in Path(lvwfst.__file__).parent.rglob("*.py") if "cli" not in path.parts[-3:]]
    assert len(paths) > 100
    found = [(path.name, text) for path in paths for text in texts(ast.parse(path.read_text("utf-8")))]
    found = [(name, text) for name, text in found if not re.search(r"(\bfst|lat)\S+ --", text)]  # Other programs
    assert not [(name, text) for name, text in found if re.search(r"(^|[\s`(])--[a-z]", text)]


def test_one_mistake_names_the_keyword_from_python_and_the_flag_from_the_shell(graph):
    with pytest.raises(Error, match=r"^max_active=-1: "):
        Decoder(graph, max_active=-1)
    with naming_flags(), pytest.raises(Error, match=r"^--max-active -1: "):
        Decoder(graph, max_active=-1)


def test_mypy_knows_every_option_of_a_decoder(tmp_path, pytestconfig):
    assert lvwfst.DecoderOptions.__annotations__.keys() == {known.name for known in dataclasses.fields(Options)}
    calls = ["beam=12, nbest=3, preset='fast'", "bean=12", "nbest='3'", "preset='quick'"]
    write(tmp_path / "program.py", "import lvwfst\n" + "".join(f"lvwfst.Decoder('g', {call})\n" for call in calls))
    # Reading torch's and the other libraries' source would take most of a minute.
    command = [sys.executable, "-m", "mypy", "--follow-imports=silent", "--no-site-packages", "program.py"]
    done = subprocess.run(command, env=os.environ | {"MYPYPATH": str(pytestconfig.rootpath)}, capture_output=True)
    assert re.findall(rb"program.py:(\d): error", done.stdout) == [b"3", b"4", b"5"], done.stdout


def test_every_object_has_a_short_repr_of_its_own(graph):
    result = Decoder(graph, nbest=2).decode_scores(SPEECH["one"])
    lm, stream = LanguageModel.train(SENTENCES), Decoder(graph).stream()
    shown = [
        graph,
        Decoder(graph),
        result,
        result.lattice,
        result.nbest[0],
        result.words[0],
        stream,
        lm,
        Lexicon(WORDS),
    ]
    shown += [lvwfst.score(SAID, SAID), lvwfst.align(graph, SPEECH["one"], "on"), fst.Parts(examples.TOKENS, None, lm)]
    assert not [text for text in map(repr, shown) if len(text) > 120 or " at 0x" in text or "array(" in text]


def test_graphs_and_lattices_show_as_pictures(graph, monkeypatch):
    if not shutil.which("dot"):
        pytest.skip("Pictures need Graphviz.")
    for shown in (graph, examples.lattice()):
        assert "off" in "".join(ElementTree.fromstring(shown._repr_svg_()).itertext())
    monkeypatch.setenv("PATH", "")
    assert graph._repr_svg_() is None
