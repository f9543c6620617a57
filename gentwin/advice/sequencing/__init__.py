"""In which order, and how fast, a list of loads can be brought on."""
