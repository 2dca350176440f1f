"""What each page says. The `reports` package lays it out."""
