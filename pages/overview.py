"""Every structure of the shared folder, worst first."""

from pages.components.navigation import open_page
from pages.components.structures import overview

overview(open_page())
