"""Cross-validates a path, chooses a point of it, and estimates what a family needs beforehand."""
