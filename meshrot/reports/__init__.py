"""What a run leaves for people and programs to read: CSV, JSON and the review page."""
