"""Pronunciation lexicons, and the files that hold them."""
