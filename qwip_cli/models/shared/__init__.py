"""What several transport models share."""
