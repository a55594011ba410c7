"""Reading text as people write it: encodings, numbers and tables."""
