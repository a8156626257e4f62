"""What happened on a board, and what can be measured or exported from it."""
