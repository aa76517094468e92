"""One project's update: its new files added, and the project scored."""
