"""A piece of work as a whole, and the file that keeps it."""
