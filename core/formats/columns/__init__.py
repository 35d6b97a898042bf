"""From lines of text to columns of numbers and names, a large block of lines at a time."""
