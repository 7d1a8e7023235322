"""Sensors and pumps."""
