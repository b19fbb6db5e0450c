from functools import cache

import pytest

import lvwfst
from tests.kaldi.recipe import Recipe


@pytest.fixture(scope="session")
def recipe(corpora):
    return Recipe(corpora)


@pytest.fixture(scope="session")
def compiled(recipe):
    """Each model's graph of lang_test."""
    return cache(lambda name: lvwfst.compile_graph(recipe.model(name), lang=recipe.lang))
