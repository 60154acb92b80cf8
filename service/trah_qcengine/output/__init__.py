"""From a solution to the result, its log, its analyses and its files."""
