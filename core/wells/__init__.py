"""Wells as they come: names, datums, paths, picks, and logs averaged by zone."""
