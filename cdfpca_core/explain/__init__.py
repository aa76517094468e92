"""Numbers as typed findings and words: episodes, changes, trust, advice and the verdict."""
