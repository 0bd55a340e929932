"""Where the nodes are, and which can hear each other."""
