"""What is told, to whom, and what has been told already."""
