"""Lattices in Kaldi's and HTK's formats."""
