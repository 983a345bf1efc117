"""Instances: the type, readers, generators and the catalogue."""

from bdoa.problem.catalogue import best_known, expand
from bdoa.problem.covers import read_cover
from bdoa.problem.formats.writers import save
from bdoa.problem.instance import Instance, InstanceError
from bdoa.problem.loading import load

__all__ = ["Instance", "InstanceError", "best_known", "expand", "load", "read_cover", "save"]
