"""Finding a file, and getting at its bytes and its text."""
