"""Figures. They are drawn without pyplot, so they need no screen and leave the user's settings alone."""
