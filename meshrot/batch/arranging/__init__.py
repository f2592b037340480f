"""A whole run of `arrange`: its inputs, the run itself, and its reports."""
