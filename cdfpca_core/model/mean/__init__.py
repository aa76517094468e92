"""The mean: loads and their memories, terms, trend and offsets."""
