"""Boards: chips wired to buses and lines, their history, and the operations on them."""
