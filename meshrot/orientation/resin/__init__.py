"""What a pose costs on a resin printer. docs/resin.md explains each term.

`slicer` cuts a pose into `layers`, in which `islands` and `cups` are found. `cost` weighs them, `process`
hands that to the search, and `hazards` says where they are.
"""
