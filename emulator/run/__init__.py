"""A program's life on a board: start, time limit and end. Only this package spawns."""
