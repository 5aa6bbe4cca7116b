"""Honours the options of Spark's CSV reader, which people bring along, or refuses them."""

from dataclasses import replace

from clugp_spark.errors import InputError
from clugp_spark.options.reading import ReadOptions, resolve_read_options

_OURS = {
    "sep": "separator",
    "delimiter": "separator",
    "header": "header",
    "comment": "comment",
    "encoding": "encoding",
    "charset": "encoding",
    "quote": "quote",
    "escape": "escape",
}
#: Options that choose files, and those that ask for what happens anyway.
_HARMLESS = {
    "pathglobfilter",
    "recursivefilelookup",
    "basepath",
    "modifiedbefore",
    "modifiedafter",
    "inferschema",
    "multiline",
}


def with_csv_options(options: ReadOptions) -> ReadOptions:
    """Flags win over reader options. Hadoop's settings, which have dots, pass through."""
    given: dict[str, str | bool] = {}
    for key, value in options.reader_options.items():
        if name := _OURS.get(key.lower()):
            switch = {"true": True, "false": False}.get(value.lower(), value)
            given[name] = switch if name == "header" else value
        elif key.lower() not in _HARMLESS and "." not in key:
            raise InputError(
                f"the reader option {key!r} does not apply to text: use the text flags in --help"
            )
    checked = resolve_read_options(given)
    unset = [name for name in given if getattr(options, name) is None]
    return replace(options, **{name: getattr(checked, name) for name in unset})
