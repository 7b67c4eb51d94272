"""Input as its providers publish it."""
