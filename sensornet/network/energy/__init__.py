"""What nodes spend, and how long their batteries last."""
