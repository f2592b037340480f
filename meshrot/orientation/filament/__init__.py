"""What a pose costs on a filament printer. docs/print-cost.md explains each term."""
