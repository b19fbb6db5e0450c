"""From written words to their pronunciations or spellings."""
