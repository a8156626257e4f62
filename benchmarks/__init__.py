"""Measurements of speed, memory and accuracy. Run them from the repository's root."""
