"""Files that do not belong together, or are cut off, get an error that names both."""

import shutil

import pytest

import lvwfst
from tests.formats.checks import check_message
from tests.kaldi.recipe import SHORT, writable_copy


def cut(path, share=0.6):
    data = path.read_bytes()[: int(path.stat().st_size * share)]
    path.write_bytes(data if b"\0" in data else data[: data.rindex(b"\n") + 1])


def edited(path, old, new):
    path.write_text(path.read_text().replace(old, new))


def swapped_phones(path):
    edited(path, "AA_B 11\nAA_E 12", "AA_E 11\nAA_B 12")


# What is done to copies of tri1 and lang_test, and the two files that then disagree
FAULTS = {
    "another model's tree": (lambda r, m, _: shutil.copy(r.model("tri2") / "tree", m), "m/tree", "m/final.mdl"),
    "a tree of fewer pdfs": (lambda r, m, _: shutil.copy(r.model("mono") / "tree", m), "m/tree", "m/final.mdl"),
    "a cut-off tree": (lambda _, m, __: cut(m / "tree"), "m/tree", "m/final.mdl"),
    "cut-off transitions": (lambda _, m, __: cut(m / "final.mdl", 0.01), "m/final.mdl", "m/tree"),
    "cut-off Gaussians": (lambda _, m, __: cut(m / "final.mdl"), "m/final.mdl", "m/tree"),
    "no tree": (lambda _, m, __: (m / "tree").unlink(), "m/tree", "m/final.mdl"),
    "renumbered phones": (lambda _, m, __: swapped_phones(m / "phones.txt"), "l/phones.txt", "m/phones.txt"),
    "cut-off phones": (lambda _, __, lang: cut(lang / "phones.txt"), "l/phones/word_boundary.int", "l/phones.txt"),
    "cut-off words": (lambda _, __, lang: cut(lang / "words.txt"), "l/L_disambig.fst", "l/words.txt"),
    "a cut-off L": (lambda _, __, lang: cut(lang / "L_disambig.fst"), "l/L_disambig.fst", "l/words.txt"),
    "a cut-off G": (lambda _, __, lang: cut(lang / "G.fst"), "l/G.fst", "l/words.txt"),
    "wrong boundaries": (
        lambda _, __, lang: edited(lang / "phones/word_boundary.int", "end", "internal"),
        "l/L_disambig.fst",
        "l/phones.txt",
    ),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_compiling_names_both_files(recipe, fault, tmp_path):
    model, lang = writable_copy(recipe.model("tri1"), tmp_path / "m"), writable_copy(recipe.lang, tmp_path / "l")
    spoil, first, second = FAULTS[fault]
    spoil(recipe, model, lang)
    with pytest.raises(lvwfst.Error) as caught:
        lvwfst.compile_graph(model, lang=lang)
    check_message(str(caught.value), tmp_path / first)
    assert str(tmp_path / second) in str(caught.value)


def test_a_tree_of_wider_contexts_points_to_import(recipe, tmp_path):
    model = writable_copy(recipe.model("mono"), tmp_path / "m")
    (model / "tree").write_text("ContextDependency 5 2 ToPdf CE 0 EndContextDependency")
    with pytest.raises(lvwfst.Error, match=r"5 phones wide.*`lvwfst import`"):
        lvwfst.compile_graph(model, lang=recipe.lang)


@pytest.mark.parametrize("other", ["tri2", "mono"])
def test_importing_with_another_models_transitions_names_both(recipe, other, tmp_path):
    graph, model = recipe.model("tri1") / "graph" / "HCLG.fst", recipe.model(other) / "final.mdl"
    with pytest.raises(lvwfst.Error, match=f"{graph} and {model} disagree"):
        lvwfst.import_graph(graph, transitions=model)


def test_even_a_small_graph_refuses_another_model_of_as_many_pdfs(recipe, tmp_path):
    lvwfst.compile_graph(recipe.model("tri1"), lang=recipe.lang, grammar=["GO HOME"]).export(tmp_path)
    with pytest.raises(lvwfst.Error, match=r" [0-9]{1,2} phones of the graph turn into others"):
        lvwfst.import_graph(tmp_path, transitions=recipe.model("tri2"))


def test_transition_ids_are_never_taken_for_columns(recipe, tmp_path):
    with pytest.raises(lvwfst.Error, match=r"transition ids\. Give its final\.mdl"):
        lvwfst.import_graph(writable_copy(recipe.model("tri1") / "graph", tmp_path / "graph"))


@pytest.mark.parametrize(
    ("name", "file", "text", "other"),
    [
        ("tri2", "splice_opts", "--left-context=4 --right-context=3", "final.mat"),
        ("mono", "delta_opts", "--delta-order=1", "final.mdl"),
        ("mono", "mfcc.conf", "--num-ceps=12", "final.mdl"),
    ],
)
def test_features_that_do_not_fit_the_model_name_both(recipe, name, file, text, other, tmp_path):
    model = writable_copy(recipe.model(name), tmp_path / "m")
    shutil.copy(recipe.config, model / "mfcc.conf")
    (model / "mfcc.conf").chmod(0o644)
    (model / file).write_text(text)
    with pytest.raises(lvwfst.Error, match="disagree") as caught:
        lvwfst.Decoder(lvwfst.compile_graph(model, lang=recipe.lang, grammar=["NO"])).decode(recipe.audio[SHORT])
    assert str(model / file) in str(caught.value) and str(model / other) in str(caught.value)


def test_a_graph_refuses_another_model(recipe, compiled):
    with pytest.raises(lvwfst.Error, match="compiled for another model"):
        lvwfst.Decoder(compiled("tri1"), model=recipe.model("tri2"))


@pytest.mark.parametrize("keyword", ["lang", "feature_config", "self_loop_scale"])
def test_kaldis_options_are_refused_for_other_models(recipe, keyword):
    value = {"lang": recipe.lang, "feature_config": recipe.config}.get(keyword, 0.1)
    with pytest.raises(lvwfst.Error, match=f"`{keyword}` is for Kaldi's models"):
        lvwfst.compile_graph("en-us", grammar=["yes"], **{keyword: value})
