"""The bound states of an endless, tilted stack, which every period repeats."""
