"""The built-in semiconductors: their band edges, masses, strain and permittivities."""
