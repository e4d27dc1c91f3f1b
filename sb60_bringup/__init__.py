"""The command line, the in-process loop and starting the nodes."""
