"""One module for each command or family. Heavy imports wait inside the functions."""
