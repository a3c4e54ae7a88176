"""The reducers of GROUPBY. `table.py` lists them, and `reducer.py` says what one is."""
