"""Identify a tank, design its controller, and look after it."""
