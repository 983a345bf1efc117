"""The path by which the models of release 0.1.0 name their learning rate's schedule."""

from bdoa.agents.training.schedules import falling_rate

_falling_rate = falling_rate
