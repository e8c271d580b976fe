"""Studies on known systems: delete vectors and recover them, or let the system answer questions."""
