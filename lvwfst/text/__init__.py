"""From written text to spoken words."""
