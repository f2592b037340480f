"""Putting a scan onto its model, or levelling it, with no first guess."""
