"""From steps with names to steps over numbered columns.

Sorting is put off. The binder tracks which order the rows are meant to be in, and emits a sort only
where that shows: at a LIMIT, and at the end. FIRST_VALUE is told the order instead. So a FILTER or
a GROUPBY after a SORTBY still runs on the shards.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from common.errors import CommandError, shown
from common.expressions.conditions import KEY_PROPERTY
from common.expressions.parser import Input, Property
from common.generated import aggregate_pb2 as pb
from common.pipeline import steps
from common.pipeline.reducers.table import REDUCERS
from common.schema import Field, FieldType, Schema

STAMP, KEY = 0, 1
EVERY_ROW = 2**62


@dataclass(frozen=True)
class Output:
    name: bytes
    column: int
    computed: bool = False  # then a row without a value shows null, rather than nothing


@dataclass(frozen=True)
class BoundStep:
    step: pb.Step
    text: bytes  # for FT.PROFILE


@dataclass(frozen=True)
class Pipeline:
    """Its last step is an arrange, but for any APPLY. The total counts the rows that reach it."""

    sources: tuple[pb.Source, ...]
    steps: tuple[BoundStep, ...]
    outputs: tuple[Output, ...]
    document: int | None  # under LOAD *, the column of whole hashes
    hidden: frozenset[bytes]  # the hash fields that replies leave out


class Binder:
    """Declare what the query yields with `source` or `given`, then `bind` the steps."""

    def __init__(self, schema: Schema, in_document_order: bool = True) -> None:
        self._schema = schema
        self._columns = KEY + 1
        self._sources: dict[tuple[pb.Source.Kind.ValueType, bytes], int] = {}
        self._steps: list[BoundStep] = []
        self._scope: dict[bytes, Output] = {}  # in the order of the reply
        self._given: dict[bytes, int] = {}
        self._implicit: set[bytes] = set()
        self._load_all = self._grouped = False
        self._order = _document_order(False) if in_document_order else []
        self._ties_by_document = in_document_order
        self._order_text = b""

    def source(self, kind: pb.Source.Kind.ValueType, name: bytes) -> int:
        """A property that every row has from the start, such as a score."""
        return self._name(name, self._read(kind, name))

    def given(self, name: bytes, visible: bool) -> int:
        """A property whose column the caller will supply. Unless visible, it waits for a LOAD."""
        column = self._given[name] = self._new_column()
        return self._name(name, column) if visible else column

    def keep_best(self, key: steps.SortKey, count: int) -> None:
        """The cluster's best rows, such as its K nearest, in order. Older documents win ties."""
        self._order.insert(0, self._sort_column(key, "No such property `{}`"))
        self._order_text = _sort_text([key])
        self._limit(0, count)

    def bind(self, pipeline: Sequence[steps.Step], default_count: int, most: int) -> Pipeline:
        """A closing SORTBY without a count keeps `default_count` rows. None keeps over `most`."""
        closing = _closing_position(pipeline)
        for position, step in enumerate(pipeline):
            if isinstance(step, steps.Arrange):
                self._sort(step.keys or ())
                if position == closing:
                    count = default_count if step.count is None else step.count
                    self._limit(step.offset, min(count, most))
                elif step.count is not None:
                    self._limit(step.offset, step.count)
            else:
                self._bind_step(step)
        if closing is None:
            self._limit(0, most)
        return self._finish()

    def _bind_step(self, step: steps.Step) -> None:
        match step:
            case steps.Load(source, name) if name not in self._scope or name in self._implicit:
                self._implicit.discard(name)
                self._name(name, self._loaded(source))
            case steps.LoadAll():
                self._load_all = True
            case steps.Apply(expression, name):
                program = expression.bind(self._input)
                output = self._name(name, self._new_column(), computed=True)
                self._implicit.discard(name)
                apply = pb.ApplyStep(expression=program, output=output)
                self._emit(pb.Step(apply=apply), b"APPLY %b AS %b" % (expression.text, name))
            case steps.Filter(expression):
                test = pb.FilterStep(expression=expression.bind(self._input))
                self._emit(pb.Step(filter=test), b"FILTER " + expression.text)
            case steps.GroupBy():
                self._group(step)

    def _sort(self, keys: Sequence[steps.SortKey]) -> None:
        if not keys:
            return
        columns = [self._sort_column(key, "Property `{}` not loaded nor in schema") for key in keys]
        ties = _document_order(keys[-1].descending) if self._ties_by_document else self._order
        self._order, self._ties_by_document = [*columns, *ties], False
        self._order_text = _sort_text(keys)

    def _limit(self, offset: int, count: int) -> None:
        step = pb.ArrangeStep(keys=self._order, offset=offset, count=min(count, EVERY_ROW))
        limit = b" LIMIT %d %d" % (offset, count) if count < EVERY_ROW else b""
        self._emit(pb.Step(arrange=step), (self._order_text + limit).strip() or b"ALL ROWS")

    def _group(self, step: steps.GroupBy) -> None:
        outputs = [Output(key, self._property(key, "No such property `{}`")) for key in step.keys]
        group = pb.GroupStep(keys=dict.fromkeys(output.column for output in outputs))
        for reducer in step.reducers:
            group.reductions.append(self._reduction(reducer))
            outputs.append(Output(reducer.name, group.reductions[-1].output))
        self._scope = {}
        for output in outputs:
            if self._scope.setdefault(output.name, output) is not output:
                raise CommandError(f"Property `{shown(output.name)}` specified more than once")
        self._grouped, self._load_all = True, False
        self._order, self._ties_by_document, self._order_text = [], False, b""
        words = [b"@" + key for key in step.keys]
        words += [b"REDUCE %b AS %b" % (r.reducer.encode(), r.name) for r in step.reducers]
        self._emit(pb.Step(group=group), b" ".join((b"GROUPBY", *words)))

    def _reduction(self, reducer: steps.Reduce) -> pb.Reduction:
        unknown = "Property `{}` not present in document or pipeline"
        operands = reducer.operands
        return pb.Reduction(
            reducer=reducer.reducer,
            input=None if operands.input is None else self._property(operands.input, unknown),
            output=self._new_column(),
            parameter=operands.parameter,
            by=self._sort_column(operands.by, unknown) if operands.by else None,
            order=self._order if REDUCERS[reducer.reducer].ordered else (),
        )

    def _finish(self) -> Pipeline:
        schema, document = self._schema, None
        if self._load_all and not schema.on_json:
            document = self._read(pb.Source.DOCUMENT, b"")
        elif self._load_all and b"$" not in self._scope:
            self._name(b"$", self._read(pb.Source.STORED, b"$"))
        hidden = schema.attribute_fields.difference(schema.by_name)
        outputs = (
            o for o in self._scope.values() if self._grouped or o.computed or o.name not in hidden
        )
        sources = (
            pb.Source(column=column, kind=kind, name=name)
            for (kind, name), column in self._sources.items()
        )
        return Pipeline(tuple(sources), tuple(self._steps), tuple(outputs), document, hidden)

    def _sort_column(self, key: steps.SortKey, unknown: str) -> pb.SortColumn:
        return pb.SortColumn(column=self._property(key.name, unknown), descending=key.descending)

    def _input(self, source: Input) -> int | None:
        if isinstance(source, Property):
            return self._property(source.name, "Property `{}` not loaded nor in pipeline")
        return None if self._grouped else self._read(pb.Source.MATCHED_TERMS, b"")

    def _property(self, name: bytes, unknown: str) -> int:
        """A schema field that nothing has loaded is loaded now, from the index if it is there."""
        if name in self._scope:
            return self._scope[name].column
        if name in self._given and not self._grouped:
            return self._name(name, self._given[name])
        field = None if self._grouped else self._schema.by_name.get(name)
        if field is None:
            raise CommandError(unknown.format(shown(name)))
        self._implicit.add(name)
        if field.sortable and field.type in _STRING_TYPES and not self._load_all:
            return self._name(name, self._read(pb.Source.INDEXED, name))
        return self._name(name, self._field(field))

    def _loaded(self, source: bytes) -> int:
        if source in self._given:
            return self._given[source]
        if field := self._schema.by_name.get(source):
            return self._field(field)
        return KEY if source == KEY_PROPERTY else self._read(pb.Source.STORED, source)

    def _field(self, field: Field) -> int:
        if field.sortable if self._schema.on_json else field.type is FieldType.NUMERIC:
            return self._read(pb.Source.INDEXED, field.name)
        return self._read(pb.Source.STORED, field.identifier)

    def _read(self, kind: pb.Source.Kind.ValueType, name: bytes) -> int:
        if (kind, name) not in self._sources:
            self._sources[kind, name] = self._new_column()
        return self._sources[kind, name]

    def _name(self, name: bytes, column: int, computed: bool = False) -> int:
        self._scope[name] = Output(name, column, computed)
        return column

    def _new_column(self) -> int:
        self._columns += 1
        return self._columns - 1

    def _emit(self, step: pb.Step, text: bytes) -> None:
        self._steps.append(BoundStep(step, text))


_STRING_TYPES = (FieldType.TEXT, FieldType.TAG)


def _sort_text(keys: Sequence[steps.SortKey]) -> bytes:
    words = (b"@%b %b" % (key.name, b"DESC" if key.descending else b"ASC") for key in keys)
    return b" ".join((b"SORTBY", *words))


def _document_order(descending: bool) -> list[pb.SortColumn]:
    return [pb.SortColumn(column=column, descending=descending) for column in (STAMP, KEY)]


def _closing_position(pipeline: Sequence[steps.Step]) -> int | None:
    """Of the SORTBY or LIMIT after which no step changes which rows there are."""
    for position, step in reversed(list(enumerate(pipeline))):
        if isinstance(step, steps.Arrange | steps.Filter | steps.GroupBy):
            return position if isinstance(step, steps.Arrange) else None
    return None
