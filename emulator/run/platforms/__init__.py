"""One class for each platform: which programs it takes, and how it builds and serves them."""
