"""Time stamps, and the columns that hold them."""
