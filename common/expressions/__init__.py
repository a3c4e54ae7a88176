"""The expression language of APPLY, FILTER, FT.CREATE's FILTER and FT.ADD's IF."""
