"""Certification paths: finding them, and what they must satisfy."""
