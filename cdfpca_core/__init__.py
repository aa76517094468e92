"""Tell structural damage from weather."""
