"""What a study found, in the sentences and columns that the terminal and the pages share."""
