"""A run that meets the world: real time, links, the live stream and playback."""
