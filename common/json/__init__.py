"""JSON documents: their text, paths into them, and the values that an index takes from them."""
