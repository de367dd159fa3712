"""What `solver=` names."""
