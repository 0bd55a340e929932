"""What goes wrong: lost frames, outages and faulty nodes."""
