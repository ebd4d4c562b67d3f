"""Emission from wells, drift between them, and capture."""
