"""A toolkit of vectors, time, frames, orbits and fields that knows nothing of the simulator."""
