"""3MF packages and the slicer projects that they hold."""
