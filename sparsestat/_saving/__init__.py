"""The file that holds a fit or a graph. docs/saved-format.md describes the format."""
