"""The paper's Boltzmann equation on minibands."""
