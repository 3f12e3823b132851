"""The keys of `[fsw]` that belong to navigation."""

from astro.settings import Settings


class NavigationSettings(Settings):
    pass
