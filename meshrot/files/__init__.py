"""Opening, encodings, limits, staged writes and the journal. Nothing here knows a model format."""
