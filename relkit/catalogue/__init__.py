"""The data that relkit knows: what is bundled, in the folder ``DATA``, and what is fetched on request."""

from relkit.catalogue.cache import cached
from relkit.catalogue.failures import load, series
from relkit.files import DATA, bundled_table

__all__ = ["DATA", "bundled_table", "cached", "load", "series"]
