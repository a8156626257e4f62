"""What a test requires of running firmware, under scenarios and pytest alike."""
