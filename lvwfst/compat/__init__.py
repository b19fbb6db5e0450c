"""Stand-ins for other decoders, so that programs written for them run on lvwfst."""
