"""Clocks, links and motor controllers: all that ties a run to the physical world."""
