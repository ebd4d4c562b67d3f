"""A chain of wells between two contacts: its steady state, and its answer to a small signal."""
