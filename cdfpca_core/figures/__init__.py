"""Results -> plotly figures, for the pages, the report and notebooks."""
