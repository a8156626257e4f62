"""Who has which board, its clock, its watchers, and carrying out a request."""
