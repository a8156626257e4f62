"""Scenario files: their steps, and the conditions that pytest shares with them."""
