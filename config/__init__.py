"""Board files: their schema, their quantities, how they are read, and the bundled boards."""
