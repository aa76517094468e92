"""How a project stands: what is stored of it, and its state on a given day."""
