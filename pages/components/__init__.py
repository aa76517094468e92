"""State, cached stages and widgets that the pages share."""
