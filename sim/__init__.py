"""The plant: the vehicle, its surroundings, its actuators and its sensors."""
