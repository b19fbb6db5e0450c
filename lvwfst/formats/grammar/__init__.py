"""Grammars: JSGF, FSG, acceptors and lists of phrases."""
