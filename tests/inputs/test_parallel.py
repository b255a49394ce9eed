"""Two files are read at once, and nothing but the time shows it."""

import gzip
import threading
import warnings

import pytest

from riskval.errors import InputError, RiskvalWarning
from riskval.inputs import ScenarioSource, read_runs, recording
from riskval.inputs.files import memory, parse_cache
from riskval.inputs.tables import parallel

ROWS = "".join(f"{i},{i * 37 % 101 - 50}.5,{1 + i % 3}\n" for i in range(1, 301))
SOUND = "id,x,weight\n" + ROWS


@pytest.fixture
def read(tmp_path):
    def read(**files):
        for name, content in files.items():
            (tmp_path / name).write_bytes(content if type(content) is bytes else content.encode())
        sources = {name: ScenarioSource(file=name, column="x") for name in files}
        with (
            recording() as readings,
            warnings.catch_warnings(record=True, action="always") as raised,
        ):
            runs = read_runs(sources, tmp_path, values="loss", key="id")
        raised = [one for one in raised if issubclass(one.category, RiskvalWarning)]
        told = [(str(one.message), one.filename) for one in raised]
        doubts = [one.message.args[0].name for one in raised]
        return [run.losses.tolist() for run in runs.values()], readings, doubts, told

    return read


@pytest.fixture
def second_ends_first(monkeypatch):
    parse, ended = parallel.parse, threading.Event()

    def held_up(source, *others):
        assert source.file != "a" or ended.wait(60)
        try:
            return parse(source, *others)
        finally:
            ended.set()

    monkeypatch.setattr(parallel, "parse", held_up)
    monkeypatch.setattr(memory, "headroom", lambda: 2**32)


def test_figures_doubts_and_warnings_are_those_of_one_at_a_time(
    read, second_ends_first, monkeypatch
):
    files = {"a": SOUND, "b": SOUND.replace(".5,", ".25,")}
    at_once = read(**files)
    monkeypatch.setattr(parallel, "_independent", lambda *_: False)
    assert at_once == read(**files)
    _, readings, doubts, told = at_once
    assert [reading.name for reading in readings] == ["a", "b"]
    assert doubts.count("weights") == 2
    assert {place for _, place in told} == {__file__}


def test_of_two_faulty_files_the_first_is_named(read, second_ends_first):
    with pytest.raises(InputError, match=r"^a, row 302"):
        read(a=SOUND + "301,oops,1\n", b="id,x\n1,oops\n")


@pytest.mark.parametrize("reason", ["packed", "short of memory"])
def test_files_take_turns_where_two_might_not_fit(read, monkeypatch, reason):
    parse, threads = parallel.parse, []
    monkeypatch.setattr(
        parallel, "parse", lambda *a: threads.append(threading.current_thread()) or parse(*a)
    )
    if reason != "packed":
        monkeypatch.setattr(memory, "headroom", lambda: 2**29)
    read(a=SOUND, b=gzip.compress(SOUND.encode()) if reason == "packed" else SOUND)
    assert threads == [threading.current_thread()] * 2


def test_files_of_one_name_in_two_folders_are_not_kept_as_shared():
    for other, kept in (("new/run.csv", None), ("./old\\run.csv", "parsed")):
        with parse_cache.sharing([{"file": "old/run.csv"}, {"file": other}]):
            assert parse_cache.kept("run.csv", "key", 1, lambda: "parsed") == kept
