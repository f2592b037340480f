"""Which poses to try, and their order. What a pose costs is handed in as a `process.PoseCost`."""
