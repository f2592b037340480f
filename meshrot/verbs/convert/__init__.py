"""The verb `convert`: a file to a file, many to one, or one to many."""
