"""What is recorded, in bounded memory."""
