"""Signature formats. Each examines integrity by itself; `judging` then adds time and trust for all."""
