"""`orient`: a file in its print pose, as one part or part by part."""
