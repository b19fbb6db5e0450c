"""Text and bytes in, and drafts out."""
