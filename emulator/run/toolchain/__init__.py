"""From a project's sources to a program: what belongs to it, the compiler and the cache."""
