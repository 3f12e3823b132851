"""Writes a log's topics in other programs' formats."""
