"""Studies made of many runs: comparisons over seeds and keys, and the search for a buffer size."""
