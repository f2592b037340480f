"""What is worked out once for a model, whichever way up it is printed."""
