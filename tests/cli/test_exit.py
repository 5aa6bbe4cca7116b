"""How a command ends: its status, its one line, and its signals."""

import os
import signal
import sys
from types import SimpleNamespace

import pytest

from clugp_spark import ClugpError, InputError
from clugp_spark.cli import main as cli


@pytest.fixture
def command(monkeypatch, capsys):
    """Run a function as the only command, and give the exit status and standard error."""

    def run(body, *flags):
        module = SimpleNamespace(
            __doc__="",
            add_arguments=lambda parser: parser.add_argument("--verbose", action="store_true"),
            run=lambda _: body(),
        )
        monkeypatch.setitem(sys.modules, "clugp_spark.cli.trial", module)
        monkeypatch.setattr(cli, "COMMANDS", ("trial",))
        try:
            cli.main(["trial", *flags])
        except SystemExit as stop:
            return stop.code, capsys.readouterr().err
        return "returned", capsys.readouterr().err

    return run


def raising(error):
    def body():
        raise error

    return body


def test_success_returns(command):
    assert command(lambda: None) == ("returned", "")


@pytest.mark.parametrize(
    ("error", "status", "line"),
    [
        (InputError("no such column"), 2, "no such column"),
        (ClugpError("no Java"), 1, "no Java"),
        (RuntimeError("odd\n\tat Some.java"), 1, "failed: odd (--verbose shows more)"),
        (KeyboardInterrupt(), 1, "interrupted"),
    ],
)
def test_a_failure_is_one_line_unless_verbose(command, error, status, line):
    assert command(raising(error)) == (status, f"clugp: {line}\n")
    verbose_status, said = command(raising(error), "--verbose")
    assert verbose_status == status
    assert "Traceback" in said


def test_a_second_signal_does_not_cut_the_cleaning_short(command):
    cleaned, before = [], signal.getsignal(signal.SIGTERM)

    def body():
        try:
            os.kill(os.getpid(), signal.SIGTERM)
        finally:
            os.kill(os.getpid(), signal.SIGTERM)
            cleaned.append(True)

    assert command(body) == (1, "clugp: interrupted\n")
    assert cleaned
    assert signal.getsignal(signal.SIGTERM) == before
