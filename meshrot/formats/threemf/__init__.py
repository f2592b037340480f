"""3MF packages and the slicer projects that they hold."""


def recognise(head: bytes, named: bool) -> bool:
    """See `Format`."""
    return head.startswith(b"PK\x03\x04")
