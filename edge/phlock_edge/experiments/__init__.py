"""Experiments that run inside the loop."""
