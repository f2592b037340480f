"""Options: the kinds of value, the one table that declares them, and the settings of a run."""
