"""The emission-capture model between two contacts."""
