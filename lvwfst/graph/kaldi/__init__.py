"""What exchanging graphs with Kaldi and Vosk needs beyond the FST itself."""
