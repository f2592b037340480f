"""A module or a package for each verb, and what several of them share."""

TAGS = ("_rotated", "_oriented", "_aligned")  # what the verbs add to the name of an output beside its input
