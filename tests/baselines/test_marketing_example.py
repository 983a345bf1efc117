import runpy
from pathlib import Path


def test_the_example_finds_the_optimum_that_greedy_misses(capsys):
    runpy.run_path(
        str(Path(__file__).parents[2] / "examples" / "marketing.py"), run_name="__main__"
    )
    lines = capsys.readouterr().out.splitlines()
    chosen = [line[:16].strip() for line in lines[:3]]
    assert chosen == ["search ads", "transit posters", "direct mail"]
    assert lines[3:6] == ["BDOA: 59", "Plain greedy: 79", "Optimum, by HiGHS: 59"]
