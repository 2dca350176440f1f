"""What the other fields of a file say about its closes: adjustments and suspensions."""
