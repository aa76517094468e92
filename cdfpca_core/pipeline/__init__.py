"""The stages joined up: fit on Phase I, monitor, and explain. Every front end calls these."""
