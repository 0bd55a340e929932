"""What messages go through: links, failures, radio and ledger."""
