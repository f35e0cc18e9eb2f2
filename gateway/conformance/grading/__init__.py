"""Grading signed files clause by clause against sections 8, 9 and 10 of the rules."""
