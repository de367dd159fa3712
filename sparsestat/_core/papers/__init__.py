"""The path algorithms of the papers, one in each file."""
