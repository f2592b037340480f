"""A module or a package for each verb, and what several of them share."""
