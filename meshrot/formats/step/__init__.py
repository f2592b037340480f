"""STEP, which is read through the extra `step` and never written."""
