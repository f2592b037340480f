"""What a pose costs on a resin printer. See docs/contributing/poses.md.

`slicer` cuts a pose into `layers`, in which `islands` and `cups` are found. `cost` weighs them, `process`
hands that to the search, and `hazards` says where they are.
"""
