"""A shard's part of FT.AGGREGATE: its documents as columns, its half of a pipeline, its cursors."""
