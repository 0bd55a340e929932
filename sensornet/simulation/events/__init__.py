"""The SimPy engine: each node is a process, and each delivery an event."""
