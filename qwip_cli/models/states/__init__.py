"""The minibands and the biased levels of a spec, which any model may use."""
