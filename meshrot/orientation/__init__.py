"""Choose the pose in which a model prints best. Lengths are mm, +Z is up and the bed is at z = 0.

`choose` is the entry point. `shape` prepares the model once, and `search` ranks its poses within the user's
constraints, by the cost that the process hands in: `filament` or `resin`.
"""

GOALS = ("balanced", "support", "height", "footprint")
PROCESSES = ("filament", "resin")
