"""Settings that hold for the whole cluster. They live in the catalog, and FT.CONFIG sets them."""

from dataclasses import dataclass

MAX_DIALECT = 4
UNLIMITED = 2**31  # results


@dataclass(frozen=True)
class Settings:
    timeout_ms: int = 10_000  # 0 is no deadline
    on_timeout: str = "fail"  # or "return", which allows partial results
    on_invalid_field: str = "skip-field"  # or "skip-document"
    default_dialect: int = 1
    min_prefix: int = 2
    max_expansions: int = 0  # 0 is no limit
    max_fuzzy_distance: int = 3
    min_phonetic_term_length: int = 3
    min_stem_length: int = 4
    multi_text_slop: int = 100
    max_search_results: int = 1_000_000
    max_aggregate_results: int = UNLIMITED
    max_query_memory: int = 1 << 30
    max_cursors: int = 1024
    cursor_max_idle_ms: int = 300_000
    max_nesting: int = 128  # of a query, an expression, a JSON document or a JSONPath
    max_query_tokens: int = 100_000
    max_vector_dimension: int = 32_768
    profile_clock: bool = True
    hints: tuple[tuple[str, str], ...] = ()  # RediSearch's tuning options, kept only to be shown
