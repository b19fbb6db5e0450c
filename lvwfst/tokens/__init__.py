"""A neural model's tokens: their files, and how they write words."""
