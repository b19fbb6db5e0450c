"""The files of a Sphinx acoustic model."""
