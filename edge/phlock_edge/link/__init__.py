"""The MQTT link and its messages."""
