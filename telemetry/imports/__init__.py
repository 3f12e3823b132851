"""Turns other people's attitude telemetry into a log."""
