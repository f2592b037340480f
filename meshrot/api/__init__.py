"""The Python functions that work on files: check the keywords, call an operation, raise its warnings."""
