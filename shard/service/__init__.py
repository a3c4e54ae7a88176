"""The gRPC side of a shard: streams from coordinators, and the calls on them."""
