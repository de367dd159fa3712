"""What differs between the losses, apart from their arithmetic, which is in the core."""
