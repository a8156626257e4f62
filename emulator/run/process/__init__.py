"""A process tree's life: its start, its streams, its signals, its time limit and its end."""
