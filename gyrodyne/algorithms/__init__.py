"""Users' own Python in place of the controller, the estimator or the whole flight software."""
