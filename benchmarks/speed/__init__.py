"""How fast the simulator, the policies and the commands run, and the memory that they take."""
