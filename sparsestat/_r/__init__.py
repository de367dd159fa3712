"""What the modules in the style of R's flare and camel share."""
