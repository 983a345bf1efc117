import json
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest
from small_studies import ONE, SMALL

from bdoa.experiments.study import load_results
from bdoa.experiments.study.store import Store, open_store

FIRST = """
instances = "gen-4-0"
agents = "uniform"
settings = { population = 5, iterations = 6 }
"""


@pytest.fixture
def first_store(store):
    """The store as release 82a7630 wrote it, which has `FIRST`'s runs with two seeds."""
    store.parent.mkdir()
    shutil.copy(Path(__file__).parents[2] / "release/stored/82a7630/study.sqlite", store)


@pytest.mark.usefixtures("first_store")
def test_a_store_is_never_in_wal_mode_and_keeps_what_a_killed_release_left(run, store, monkeypatch):
    killed = """if True:
        import os, sqlite3, sys
        store = sqlite3.connect(sys.argv[1], isolation_level=None)
        store.execute("PRAGMA journal_mode = WAL")
        store.execute("UPDATE runs SET seed = 2 WHERE seed = 1")
        os._exit(0)
    """
    subprocess.run([sys.executable, "-c", killed, store], check=True)
    assert Path(f"{store}-wal").stat().st_size > 0
    formats, add = set(), Store.add
    monkeypatch.setattr(Store, "add", lambda *a: (formats.add(store.read_bytes()[18]), add(*a)))
    assert run(FIRST + "seeds = 3") == (1, 2)
    assert formats == {1}  # SQLite's header has 2 here in WAL mode
    assert list(store.parent.iterdir()) == [store]


def edit_keys(store, edit):
    """Apply `edit` to each configuration of an env in a store, under the same digest."""
    with closing(sqlite3.connect(store)) as sql, sql:
        for digest, text in sql.execute("SELECT * FROM configurations").fetchall():
            if "agent" in (key := json.loads(text)):
                edit(key)
                query = "UPDATE configurations SET json = ? WHERE digest = ?"
                sql.execute(query, [json.dumps(key), digest])


@pytest.mark.usefixtures("first_store")
def test_a_migration_numbers_the_namesakes_in_old_traces(run, store):
    edit_keys(store, lambda key: key.update(features=["used_greedy"] * 2))
    with closing(sqlite3.connect(store)) as sql, sql:
        sql.execute("UPDATE runs SET trace = replace(trace, 'penalized', 'greedy')")
    assert run(FIRST + "seeds = 2") == (0, 2)
    assert load_results(store)["trace"][0]["operators"][:2] == ["greedy", "greedy-2"]


@pytest.mark.usefixtures("first_store")
@pytest.mark.parametrize(("features", "tally"), [(["a", "b"], (0, 2)), (["a", "a"], (2, 0))])
def test_a_migration_keeps_every_run_and_reuses_none_that_confused_namesakes(
    run, store, features, tally
):
    """All configurations become one ring, so all but one are superseded in any case."""
    ring = {"class": "Cycle", "operators": None}
    with closing(sqlite3.connect(store)) as sql:
        (before,) = sql.execute("SELECT count(*) FROM runs").fetchone()
    edit_keys(store, lambda key: key.update(features=features, agent=ring))
    assert run(FIRST.replace("uniform", "sequence") + "seeds = 2") == tally
    with open_store(store) as opened:
        assert len(list(opened.runs())) == before + tally[0]


def test_another_file_or_a_newer_store_is_left_alone(run, store):
    def refused(message):
        content = store.read_bytes()
        with pytest.raises((ValueError, OSError), match=message):
            run(ONE + SMALL)
        assert store.read_bytes() == content

    run(ONE + SMALL)
    for pragma, message in [("user_version", "newer bdoa"), ("application_id", "not a store")]:
        with closing(sqlite3.connect(store)) as connection:
            connection.execute(f"PRAGMA {pragma} = 3")
        refused(message)
    store.write_text("my notes " * 100)
    refused("not a database")
