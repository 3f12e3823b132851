"""Messages, the cycle that carries them, and the log that keeps them."""
