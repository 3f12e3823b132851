"""Hardware in the loop: wheels, gimbals and torquers on real or virtual boards."""
