"""Values to bits, and back. Each module makes the `Codec` of one family of formats."""
