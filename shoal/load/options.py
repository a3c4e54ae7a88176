"""What the user said about a file. Whatever is None or empty is found from the file itself."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from shoal.load.records import LoadError

FORMATS = ("csv", "tsv", "json", "jsonl")
TYPES = ("TEXT", "TAG", "NUMERIC", "GEO", "NONE")


@dataclass(frozen=True)
class Options:
    index: str
    key: str | None = None
    prefix: str | None = None
    types: Mapping[str, str] = field(default_factory=dict)  # by field name
    format: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    header_line: int | None = None
    columns: tuple[str, ...] = ()
    decimal: str | None = None
    missing: tuple[str, ...] = ()
    records: str | None = None

    def check_suit(self, form: str) -> None:
        """Refuse a flag that would have no effect on a file of this format."""
        if self.records is not None and form != "json":
            raise LoadError("--records is for a JSON file that is one object around its records.")
        if form.startswith("json") and (self.delimiter or self.header_line or self.columns):
            raise LoadError(
                "--delimiter, --header-line and --columns are for tables, and the file is JSON. "
                "If it is not, give --format csv."
            )
