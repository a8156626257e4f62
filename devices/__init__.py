"""Chip models: state machines, converter maths and datasheet rules, with no I/O and no clock.

In comments, (F) marks behaviour inferred from drivers that run on real boards and (A) an
assumption. Everything else names its place in the datasheet.
"""
