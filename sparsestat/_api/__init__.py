"""The public functions and result classes, which join the layers below and document them."""
