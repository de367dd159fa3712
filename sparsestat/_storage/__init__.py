"""The file that holds a fit or a graph. docs/saving.md describes the format."""
