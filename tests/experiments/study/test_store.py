import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest
from small_studies import ONE, SMALL

from bdoa.experiments.study.store import Store


def test_a_store_is_never_in_wal_mode_and_keeps_what_a_killed_release_left(run, store, monkeypatch):
    run(ONE + SMALL)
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
    assert run(ONE.replace("2", "3") + SMALL) == (1, 2)
    assert formats == {1}  # SQLite's header has 2 here in WAL mode
    assert list(store.parent.iterdir()) == [store]


def test_another_file_or_a_newer_store_is_left_alone(run, store):
    def refused(message):
        content = store.read_bytes()
        with pytest.raises((ValueError, OSError), match=message):
            run(ONE + SMALL)
        assert store.read_bytes() == content

    run(ONE + SMALL)
    for pragma, message in [("user_version", "newer bdoa"), ("application_id", "not a store")]:
        with closing(sqlite3.connect(store)) as connection:
            connection.execute(f"PRAGMA {pragma} = 2")
        refused(message)
    store.write_text("my notes " * 100)
    refused("not a database")
