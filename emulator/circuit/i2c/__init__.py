"""A board's I²C buses: their wires, their frames, and who answers on them."""
