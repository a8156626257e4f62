"""What the recorded currents looked like to a person."""
