"""The states of one well, alone or between its neighbours under bias."""
