"""gRPC on the event loop, for the one long-lived call between a coordinator and a shard.

grpcio passes each message through several threads, which costs more than a typical query does:
docs/performance.md has the figures. What is here is ordinary gRPC on the wire, and the tests run it
against grpcio in both directions.
"""
