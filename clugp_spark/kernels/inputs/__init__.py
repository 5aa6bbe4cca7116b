"""The compiled loops of the readers."""
