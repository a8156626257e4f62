"""Plays a capture from a logic analyser, a simulator or ncpemu itself into a board."""
