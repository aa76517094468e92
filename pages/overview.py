"""Every structure of the shared folder, worst first."""

from pages.components.navigation import open_page
from pages.components.overview.structures import overview

overview(open_page())
