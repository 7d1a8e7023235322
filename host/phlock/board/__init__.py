"""The I/O board as the host sees it: its firmware, and a simulated tank behind it."""
