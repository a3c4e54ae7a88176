"""An FT.SEARCH command, worked out once: the plan for the shards, and the layout of the reply."""

from dataclasses import dataclass

from common.columns.stored import MULTI_VALUE_DIALECT
from common.errors import CommandError, shown
from common.generated.search_pb2 import Content, SearchPlan
from common.plans import BUILT_IN_SCORERS
from common.query.compiler import compile_query
from common.query.options import QueryOptions
from common.query.tree import Nearest
from common.schema import Schema
from common.settings import Settings
from coordinator.search.arguments import SearchArguments, read_search_arguments
from coordinator.search.fanout import Search
from coordinator.search.reply import Layout


@dataclass(frozen=True)
class SearchRequest:
    plan: SearchPlan
    offset: int
    options: QueryOptions
    layout: Layout
    vector: bytes | None  # the very argument that a KNN clause was given

    def search(self) -> Search:
        return Search(self.plan, self.offset, self.options.timeout_ms)


def plan_search(args: list[bytes], schema: Schema, settings: Settings) -> SearchRequest:
    given = read_search_arguments(args, settings)
    compiled = compile_query(args[2], schema, settings, given.options)
    for key in given.sort:
        if key.name not in schema.by_name and key.name not in compiled.distance_names:
            raise CommandError(f"Property `{shown(key.name)}` not loaded nor in schema")
    count = min(given.offset + given.limit, settings.max_search_results) if given.limit else 0
    plan = SearchPlan(
        index=schema.name, sort=given.sort, count=count, allow_partial=given.options.partial
    )
    plan.query.CopyFrom(compiled.query)
    if _needs_scores(given):
        given.describe_scoring(plan.scoring)
    content = given.content and given.returned != {}
    _describe_content(plan.content, given, schema)
    if content:
        _select_fields(plan.content, given, schema)
    layout = Layout(
        content, given.scores, given.explanations, given.payloads, given.sort_keys, given.expand
    )
    root = compiled.tree
    vector = root.vector if isinstance(root, Nearest) and plan.query.HasField("nearest") else None
    return SearchRequest(plan, given.offset, given.options, layout, vector)


def _needs_scores(given: SearchArguments) -> bool:
    if given.scorer not in BUILT_IN_SCORERS:
        return True  # an extension may remove hits
    # A summary picks its fragments by how rare their words are.
    return given.limit > 0 and (given.scores or not given.sort or given.summary is not None)


def _describe_content(content: Content, given: SearchArguments, schema: Schema) -> None:
    content.payloads = given.payloads
    content.sort_keys = given.sort_keys
    content.explanations = given.explanations
    content.language = given.options.language or schema.language
    content.dialect = max(given.options.dialect, MULTI_VALUE_DIALECT if given.expand else 1)


def _select_fields(content: Content, given: SearchArguments, schema: Schema) -> None:
    decorated: list[bytes] = []
    if given.summary is not None:
        content.summary.CopyFrom(given.summary)
        decorated += given.summary.fields
    if given.highlight is not None:
        content.highlight.CopyFrom(given.highlight)
        decorated += given.highlight.fields
    if not schema.highlights and (given.summary is not None or given.highlight is not None):
        raise CommandError(
            "Cannot use highlight/summarize because NOOFSETS was specified at index level"
        )
    for name in decorated:
        if name in schema.by_name:
            continue
        if given.returned is None:
            raise CommandError(f"No such property `{shown(name)}`")
        if name in given.returned:
            raise CommandError(f"Property `{shown(name)}` is not in schema")
    content.all_fields = given.returned is None
    for name, source in (given.returned or {}).items():
        content.returned.add(source=source, name=name)
