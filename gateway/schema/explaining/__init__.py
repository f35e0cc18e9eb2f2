"""Schema faults in words."""
