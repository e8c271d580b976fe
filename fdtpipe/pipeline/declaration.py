"""A config's subsystems, as the Python API would declare them."""

from pathlib import Path

from fdtpipe.errors import located
from fdtpipe.pipeline.config import Config
from fdtpipe.pipeline.settings import beside
from fdtpipe.structure.function import StructureFunction
from fdtpipe.structure.subsystems import Declared, Subsystem, declare
from fdtpipe.system import Component


def declared_in(config: Config, components: tuple[Component, ...], path: Path) -> Declared:
    """`path` is the config's own. A [structure] is the table of the whole system."""
    subsystems = [
        Subsystem(each.name, each.states, each.inputs, each.formula, each.path and beside(path, each.path), each.label)
        for each in config.subsystems
    ]
    section = config.structure
    levels = config.system.levels
    formula = section.formula if section else None
    table = beside(path, section.path[0]) if section and section.path else None
    if levels is None and formula is not None:
        states = {each.name: each.states for each in components} | {each.name: each.states for each in subsystems}
        with located("the system"):
            levels = StructureFunction.from_formula(formula, states).levels
    whole = Subsystem(config.system.name, levels, config.system.inputs, formula, table)
    return declare(components, subsystems, whole, section.reading if section else None)
