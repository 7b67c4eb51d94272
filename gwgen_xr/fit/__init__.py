"""Parameters from daily observations."""
