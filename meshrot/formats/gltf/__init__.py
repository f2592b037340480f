"""glTF 2.0, as .gltf and as .glb."""
