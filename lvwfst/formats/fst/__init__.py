"""Transducers as flat arrays, and OpenFst's files."""
