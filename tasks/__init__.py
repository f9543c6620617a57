"""One module per pipeline step: files in, files out."""
