"""Choose Phase I, name events and tune the fit."""

from pages.components.frame import open_tab
from pages.components.navigation import open_page
from pages.components.setup import periods, tuning

open_tab(
    open_page(),
    "setup_tab",
    {
        "Training period": periods.phase_one,
        "Temperature coverage": periods.coverage,
        "Events and exclusions": periods.named_periods,
        "Smoothing": tuning.smoothing,
        "Cleaning": tuning.cleaning,
        "Expert": tuning.expert,
    },
)
