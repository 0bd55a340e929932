"""From rows of text cells to a table with named columns, and the values in them."""
