"""Job files: TOML with the names of the flags. A flag on the command line wins."""

import argparse
import sys
from pathlib import Path
from typing import Any

from clugp_spark.errors import InputError
from clugp_spark.options.partitioning import refuse_unknown, switch

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

_SWITCHES = ("overwrite", "json", "verbose")
_TEXTS = ("master", "remote", "work_dir", "previous")


def apply_config(arguments: argparse.Namespace, option_names: tuple[str, ...]) -> None:
    """Fill what the command line left as None from the file that `--config` names."""
    if arguments.config is None:
        return
    settings = dict(_respell(name, value) for name, value in _read(arguments.config).items())
    try:
        refuse_unknown(settings, dict.fromkeys((*option_names, *_SWITCHES, *_TEXTS)))
    except InputError as error:
        raise InputError(f"in {arguments.config}, {error}") from None
    if arguments.master or arguments.remote:
        settings.update(master=None, remote=None)
    for name, value in settings.items():
        if name in _SWITCHES:
            switch(f"in {arguments.config}, {name}", value)
        if name in _TEXTS and not isinstance(value, str | None):
            raise InputError(f"in {arguments.config}, {name} must be quoted text, not {value!r}")
        if getattr(arguments, name) is None:
            setattr(arguments, name, value)
    if arguments.master and arguments.remote:
        raise InputError(f"{arguments.config} sets both master and remote: keep one of them")


def _respell(name: str, value: Any) -> tuple[str, Any]:
    """Take a flag's spelling as well as the option's."""
    name = name.replace("-", "_")
    if name.startswith("no_") and isinstance(value, bool):
        return name.removeprefix("no_"), not value
    return ("reader_options" if name == "reader_option" else name), value


def _read(path: str) -> dict[str, Any]:
    try:
        settings: dict[str, Any] = tomllib.loads(Path(path).read_text(encoding="utf-8-sig"))
    except OSError as error:
        raise InputError(f"cannot read --config {path}: {error.strerror}") from None
    except ValueError as error:
        raise InputError(f"--config {path} is not valid TOML: {error}") from None
    return settings
