"""The SimPy processes: buses, stops, riders, the terminal and the dispatcher."""
