"""The flight software. It sees sensor frames and telecommands, never the plant or a clock."""
