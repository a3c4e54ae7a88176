"""Aggregation pipelines: their arguments, their plan, and the steps that run them.

arguments.py  ->  binding.py        ->  cutting.py               ->  running.py, grouping.py
named steps       numbered columns      shards | coordinator         the same code on both
"""
