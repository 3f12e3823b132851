"""Turns torques and dipoles into commands for each actuator."""
