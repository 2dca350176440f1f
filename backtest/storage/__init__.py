"""Run folders, and the work saved on the way to them."""
