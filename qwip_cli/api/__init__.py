"""The public functions. Each imports its stage when it is called, so that a command loads only what it needs."""
