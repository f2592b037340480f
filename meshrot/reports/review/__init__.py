"""The review page: a card for each file, and the manifest that the page saves."""
