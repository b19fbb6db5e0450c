"""Kaldi's model files, option files and specifiers."""
