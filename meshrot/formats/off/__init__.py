"""OFF, with its colour, normal and texture variants."""
