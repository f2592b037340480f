"""`arrange`: each file's parts are posed by an `action`, and then all are nested on `plates`."""
