"""`bdoa evaluate`."""

import json
import zipfile
from itertools import islice
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from bdoa.experiments.cli.options import (
    Deterministic,
    env_option,
    falling_back_on,
    print_table,
    takes_env_options,
)
from bdoa.ids import DEFAULT, find_record

_BANDITS = ("epsilon-greedy", "ucb", "thompson")


@takes_env_options
def evaluate(
    env_kwargs: dict[str, Any],
    instances: Annotated[
        list[str] | None,
        Argument(
            help="Names, sets, paths, folders, globs or module.Class:seed=0..9. By default scp41, "
            "scpa1 and scpnrg1, or "
            "generated instances of their sizes where those are absent."
        ),
    ] = None,
    agents: Annotated[
        list[str] | None,
        Option(
            "--agent",
            "-a",
            help="Such as ucb, fixed:greedy, pretrained, a run's folder or module.Class. "
            "Repeatable. By default the newest policy under runs/, pretrained, three bandits and "
            "uniform.",
        ),
    ] = None,
    controls: Annotated[
        bool, Option("--controls", help="Add uniform choice and each fixed operator.")
    ] = False,
    seeds: Annotated[int, Option(help="Runs of each agent on each instance.")] = 5,
    first_seed: Annotated[int, Option("--first-seed", "--seed", help="The first run's seed.")] = 0,
    jobs: Annotated[int, Option("--jobs", "-j", help="Processes.")] = 1,
    as_json: Annotated[bool, Option("--json", help="Print JSON, with every run.")] = False,
    csv: Annotated[Path | None, Option(help="Also write the table to this file.")] = None,
    deterministic: Deterministic = None,
    env: Annotated[
        str | None, env_option(help="The env's id.", show_default="the policy's own, or BDOA-v0")
    ] = None,
) -> None:
    """Compare agents on instances, over the same seeds.

    Example: bdoa evaluate gen-4-0 gen-disks-0 -a epsilon-greedy -a ucb --controls
    """
    from bdoa.agents.environment import make_env
    from bdoa.agents.provenance import env_for, provenances
    from bdoa.experiments import evaluation

    if csv and csv.is_dir():
        raise IsADirectoryError(f"--csv needs a file's name, and {csv} is a folder")
    origins = provenances(agents or _trained_policies()[:1])
    if not (env or origins):
        falling_back_on(DEFAULT.env_id)
    env, env_kwargs = env_for(origins, env, env_kwargs)
    specs = agents or _default_agents(make_env(env, env_kwargs))
    result = evaluation.evaluate(
        [*specs, "uniform", "fixed:*"] if controls else specs,
        instances or _default_instances(env),
        range(first_seed, first_seed + seeds),
        env_id=env,
        env_kwargs=env_kwargs,
        jobs=jobs,
        deterministic=deterministic,
    )
    if as_json:
        print(json.dumps(result.as_json()))
    else:
        print_table(result.table())
    if csv:
        result.write_csv(csv)


def _default_instances(env_id: str) -> list[str]:
    """Return a small, a medium and a large instance: OR-Library's if present, else generated."""
    from bdoa.problem.catalogue import locate

    if (record := find_record(env_id)) and record.format:
        return [f"{record.instance}-0..9"]
    public = ["scp41", "scpa1", "scpnrg1"]
    present = all(locate(name) or Path(name).is_file() for name in public)
    return public if present else ["gen-4-0", "gen-a-0", "gen-nrg-0"]


def _default_agents(env: Any) -> list[str]:
    """Return the newest policy under runs/ and the shipped one if they fit, then the bandits."""
    from bdoa.agents import make_agent

    def fits(spec: str) -> bool:
        try:
            make_agent(spec, env)
        except (ValueError, OSError):
            return False
        return True

    newest = islice(filter(fits, _trained_policies()), 1)
    return [*newest, *filter(fits, ["pretrained"]), *_BANDITS, "uniform"]


def _trained_policies() -> list[str]:
    """Return the folders under runs/, the newest first. A zip can run code, and is left out."""
    from bdoa.agents.forecast.model import FILE
    from bdoa.agents.policies.loading import POLICY

    patterns = [f"{depth}/{name}" for depth in ("*", "*/*") for name in (POLICY, FILE)]
    trained = [path for pattern in patterns for path in Path("runs").glob(pattern)]
    trained.sort(key=lambda path: path.stat().st_mtime, reverse=True)
    return [str(path.parent) for path in trained if not zipfile.is_zipfile(path)]
