"""What the front ends share: spectra, silence, pauses and the cepstral mean."""
