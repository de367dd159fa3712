"""What `method=` names. Each method supplies the solver of its path."""
