"""The design review: the worst that a board's chips can meet, with no firmware."""
