"""Whether bodies touch, enclose or hold each other."""
