"""FT.HYBRID: a text ranking and a vector ranking, fused, then a pipeline's steps."""
