"""The Python functions that work on files: check the keywords, call a verb, raise its warnings."""
