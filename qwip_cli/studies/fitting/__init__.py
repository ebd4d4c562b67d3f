"""Fits of spec keys to measurements."""
