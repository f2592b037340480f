from meshrot.errors import MeshrotError, MeshrotWarning

__version__ = "0.1.0"
__all__ = ["MeshrotError", "MeshrotWarning"]
