"""What PLY, OBJ and OFF share: each lists vertices and polygons, and is read and moved piece by piece."""
