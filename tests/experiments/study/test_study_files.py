import pytest
from small_studies import ONE, SMALL

from bdoa.experiments.study import load_results, run_study
from bdoa.experiments.study.planning import expand_study
from bdoa.experiments.study.spec import read_study
from bdoa.problem import expand


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_study_file_may_be_saved_as_windows_does(tmp_path, encoding):
    text = 'title = "Dépôts"\r\ninstances = "gen-mixed-small-0..1"\r\n'
    (tmp_path / "study.toml").write_bytes(text.encode(encoding))
    study = read_study(tmp_path / "study.toml")
    assert study.title == "Dépôts"
    assert study.blocks[0].instances == ["gen-mixed-small-0", "gen-mixed-small-1"]


def test_gaps_may_be_taken_to_the_best_run_of_a_block(run, store):
    run("""
        instances = "stn27"
        seeds = 1
        [[blocks]]
        solvers = "greedy"
        [[blocks]]
        gap_to = "best-run"
        solvers = "greedy"
        [[blocks]]
        gap_to = "best-run"
        solvers = "greedy"
        agents = "fixed:local-search"
        settings = { env = "BDOAPlus-v1", iterations = 5 }
    """)
    runs = load_results(store)
    assert runs[["cost", "best_known"]].to_numpy().tolist() == [
        [19, 18],
        [19, 18],
        [18, 18],
        [19, 18],
    ]
    assert runs["reference"].tolist() == [18, 19, 18, 18]


def test_blocks_labels_and_pooling(run, store):
    ran, _ = run(f"""
        {ONE}{SMALL}
        [[blocks]]
        name = "moves"
        metaheuristics = ["doa", "sca"]
        agents = [{{ label = "bandit", spec = ["ucb", "thompson"] }}, "uniform"]
        [[blocks]]
        name = "rest"
        agents = ["uniform", {{ label = "only *", spec = "fixed:*" }}]
        solvers = ["greedy", "highs", "highs:time_limit=0"]
    """)
    results = load_results(store)
    assert ran == len(results) - 2  # the blocks share `uniform`
    assert list(results.groupby("label", sort=False).size().items()) == [
        *[("doa / bandit", 4), ("doa / uniform", 2), ("sca / bandit", 4), ("sca / uniform", 2)],
        *[("uniform", 2), ("only greedy", 2), ("only penalized", 2), ("only stochastic", 2)],
        *[("only hybrid", 2), ("greedy", 2), ("highs", 2), ("highs:time_limit=0", 2)],
    ]
    last = results.groupby("label").last()
    assert set(results["reference"]) == {last.loc["highs", "lower_bound"].round()}
    assert last.loc["highs:time_limit=0", ["cost", "error"]].isna().all()
    assert last.loc[["highs", "highs:time_limit=0"], "hit"].tolist() == [1, 0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("sedes = 3", "unknown key 'sedes'; the nearest is 'seeds'"),
        ("[[blocks]]\nagent = 'ucb'", "nearest is 'agents'"),
        ("[quick]\nseed = 1", "nearest is 'seeds'"),
        ("settings.populaton = 9", "nearest is 'population'"),
        ("settings.env = 'BDOAplus'", "Did you mean: `BDOAPlus`"),
        ("settings.constants.noize = 1", "nearest is 'noise'"),
        ("settings.operators = ['hybird']", "nearest is 'hybrid'"),
        ("settings.operators = ['stochastic:choice=2']", "nearest is 'choices'"),
        ("settings.operators = 'greedy'", "must be a list"),
        ("settings.population = '9'", "population must be a whole number"),
        ("metaheuristics = 'doa:alfa=1'", "nearest is 'alpha'"),
        ("metaheuristics = 'doa:0.5'", "NAME=VALUE"),
        ("metaheuristics = 'gow'", "nearest is 'gwo'"),
        ("metaheuristics = 'nowhere.Move'", "No module named 'nowhere'"),
        ("metaheuristics = 'own_moves.Troubled'", "missing a required argument: 'how'"),
        ("agents = 'thomson'", "nearest is 'thompson'"),
        ("agents = 'runs/ppo'", "no such policy"),
        ("agents = { lable = 'x', spec = 'ucb' }", "nearest is 'label'"),
        ("agents = []", "nothing to run"),
        ("solvers = 'highs:timelimit=1'", "nearest is 'time_limit'"),
        ("reference = 'epsilon'", "nearest is 'epsilon-greedy'"),
        ("agents = 'own_moves.Slow'", "no `predict`"),
        ("solvers = 'solve:preset=best'", "preset must be one of"),
        ("gap_to = 'best'", "nearest is 'best-run'"),
        ("seeds = 0", "seeds must be"),
        ("seeds = [1, 1]", "seed 1 is given 2 times"),
        ("version = 2\nnovelty = 1", "needs a newer bdoa"),
        ("seeds = = 1", "line 2"),
    ],
)
def test_a_mistake_is_refused_before_anything_is_written(study, store, text, message):
    with pytest.raises(ValueError, match=rf"study\.toml: .*{message}"):
        run_study(study(f"instances = 'gen-4-0'\n{text}"), store)
    assert not store.exists()


@pytest.mark.parametrize(
    ("name", "shape"),
    [("paper", (65, 1)), ("alpha", (15, 5)), ("metaheuristics", (45, 12)), ("selection", (65, 8))],
)
def test_shipped_studies(name, shape):
    (quick,) = expand_study(read_study(name, quick=True)).plan.blocks
    assert all(instance.name.startswith("gen-") for instance in quick.instances)
    (full,) = read_study(name).blocks
    assert (len(set(expand(full.instances))), len(quick.labels)) == shape


def test_the_study_of_schemes_has_each_fixed_scheme_beside_eight_other_agents():
    quick = expand_study(read_study("schemes", quick=True)).plan.blocks
    assert [len(block.labels) for block in quick] == [48, 88] * 6
    assert all(each.name.startswith("gen-") for block in quick for each in block.instances)
    assert {len(set(expand(block.instances))) for block in read_study("schemes").blocks} == {45}
