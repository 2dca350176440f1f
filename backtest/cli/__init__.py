"""The command line. It parses and prints; the public functions do the work."""
