"""Hotwords and slot values: words that come after a graph was compiled."""
