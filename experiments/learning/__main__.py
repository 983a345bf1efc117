"""`python -m bdoa.experiments.learning`, which is `bdoa learning`."""

import typer

from bdoa.experiments.cli import run_app
from bdoa.experiments.cli.learning import learning

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False)
app.command()(learning)

if __name__ == "__main__":
    run_app(app)
