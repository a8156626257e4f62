"""Arduino's API on the host: headers, and the script that adds prototypes to a sketch."""
