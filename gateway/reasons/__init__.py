"""Stable reason codes: one `StrEnum` to a module, one module to a subject.

A code's value never changes once released. docs/reports.md explains each.
"""
