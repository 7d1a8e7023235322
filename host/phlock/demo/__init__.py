"""The whole story on one machine: a broker, a device, a tank and a host."""
