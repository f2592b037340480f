"""Which bodies of a model make a part, and which parts are copies."""
