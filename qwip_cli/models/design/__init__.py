"""From a request to layers, and whether they can be grown."""
