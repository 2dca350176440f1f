"""Tables and figures in the forms that a paper takes."""
