"""What an ambiguity set is made of: its support and its ground norm."""
