"""Readers for the files that users bring. Bad input raises `InputError` with the file, the line and a remedy."""
