"""`arrange`: each file's parts are posed, then all are nested on plates. `verb.py` has the whole run."""
