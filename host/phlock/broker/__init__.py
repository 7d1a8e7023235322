"""Set up Mosquitto for a fleet: its configuration, roles, passwords and certificates."""
