"""Earth orientation parameters: the IERS series, models of them, and the upload."""
