"""The decoder that users hold: files, streams, batches and clusters."""
