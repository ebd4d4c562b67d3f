"""Bloch states of the whole period with no bias: the minibands."""
