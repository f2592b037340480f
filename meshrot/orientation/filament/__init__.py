"""What a pose costs on a filament printer. See docs/contributing/poses.md."""
