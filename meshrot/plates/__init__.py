"""From parts to placements: `posing` gives footprints to `nest` or to `keep_places`."""
