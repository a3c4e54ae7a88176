"""The query language. `compiler.compile_query` takes a query through every phase:

    scanner    bytes to tokens
    parser     tokens to a tree, with `clauses`, `tags` and `attributes` for what is in brackets
    analysis   words to terms, with their stems, phonetic codes and synonyms
    planner    the tree to the protobuf message that shards get

`explain` prints the analysed tree.
"""
