"""The utterances in files, folders and Kaldi tables, and their transcripts."""
