"""One board's chips, buses and lines on a timeline."""
