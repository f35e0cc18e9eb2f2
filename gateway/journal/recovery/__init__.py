"""Noticing damage, and copying a journal to a backup and back."""
