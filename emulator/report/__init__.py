"""What a run came to, as data, as text and as files."""
