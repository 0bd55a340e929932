"""What an algorithm is: steps in order, the exchanges between them, and when those fall."""
