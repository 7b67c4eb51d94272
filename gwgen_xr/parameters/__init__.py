"""Typed parameter sets, and the TOML files that ship with them."""
