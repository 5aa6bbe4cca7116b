"""Runs the command in this process."""

import pytest

from clugp_spark.cli.main import main


def printed(capsys, *words):
    main(list(map(str, words)))
    return capsys.readouterr().out


def failure(capsys, status, *words):
    with pytest.raises(SystemExit) as stopped:
        main(list(map(str, words)))
    streams = capsys.readouterr()
    assert stopped.value.code == status, streams.err
    return streams


def refusal(capsys, *words):
    return failure(capsys, 2, *words).err
