"""The reducers, by their names in upper case."""

from common.pipeline.reducers import choices, hyperloglog, moments, quantile, sets
from common.pipeline.reducers.reducer import Reducer

REDUCERS: dict[str, Reducer] = {
    "COUNT": moments.COUNT,
    "SUM": moments.SUM,
    "AVG": moments.AVG,
    "MIN": moments.MIN,
    "MAX": moments.MAX,
    "STDDEV": moments.STDDEV,
    "QUANTILE": quantile.QUANTILE,
    "COUNT_DISTINCT": sets.COUNT_DISTINCT,
    "COUNT_DISTINCTISH": hyperloglog.COUNT_DISTINCTISH,
    "TOLIST": sets.TOLIST,
    "FIRST_VALUE": choices.FIRST_VALUE,
    "RANDOM_SAMPLE": choices.RANDOM_SAMPLE,
}
