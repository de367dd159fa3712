"""The user's matrix behind one interface, whatever its storage. Nothing here knows names."""
