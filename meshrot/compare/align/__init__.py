"""Registering a scan onto its model, by point pair features and then ICP; or levelling it, with no model."""
