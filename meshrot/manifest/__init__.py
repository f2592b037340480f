"""A manifest: a table that gives each file its own job, or lists the parts to arrange."""
