"""Results in words: the answer in a sentence and short tables, for the terminal and for report.html."""
