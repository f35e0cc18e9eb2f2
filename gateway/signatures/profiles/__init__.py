"""Grading a signature of any format against a profile, one check for each requirement."""
