"""From sensor frames to an estimate of the state, and to a verdict on each device."""
