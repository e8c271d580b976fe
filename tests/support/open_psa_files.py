"""Pieces of Open-PSA files, and a small model for each kind of expression, group and scope."""

A, B, C = (f'<event name="{name}"/>' for name in "abc")


def event(name, body='<float value="0.1"/>'):
    return f'<define-basic-event name="{name}">{body}</define-basic-event>'


def gate(name, body):
    return f'<define-gate name="{name}">{body}</define-gate>'


def write(path, *parts):
    path.write_text(f'<opsa-mef><define-fault-tree name="t">{"".join(parts)}</define-fault-tree></opsa-mef>', "utf-8")
    return path


EVENTS = "".join(map(event, "abc"))

TIME = "<system-mission-time/>"


def of(tag, *parts):
    inside = "".join(part if isinstance(part, str) else f'<float value="{part}"/>' for part in parts)
    return f"<{tag}>{inside}</{tag}>"


def alone(expression):
    return gate("top", of("or", A, B)) + event("a", expression) + event("b", '<float value="0"/>')


def group(model, *factors, distribution=0.1):
    members = "".join(f'<basic-event name="{name}"/>' for name in "abcd")
    return (
        gate("top", of("or", of("and", A, B), of("and", A, C, '<event name="d"/>')))
        + f'<define-CCF-group name="g" model="{model}">{of("members", members)}{of("distribution", distribution)}'
        + f"{of('factors', *(of('factor', each) for each in factors))}</define-CCF-group>"
    )


def private(name, q):
    inside = gate("G", '<basic-event name="pump"/>') + event("pump", '<parameter name="q"/>')
    inside += f'<define-parameter name="q"><float value="{q}"/></define-parameter>'
    return f'<define-component name="{name}" role="private">{inside}</define-component>'


def in_full(duration, serves):
    return alone(of("periodic-test", 1e-4, 6e-4, 0.05, 700, 300, 0.01, duration, serves, 0.9, 0.02, TIME))


MODELS = {
    "Weibull": alone(of("Weibull", 20000, 1.5, 0, TIME)),
    "shifted Weibull": alone(of("Weibull", 20000, 0.7, 900, TIME)),
    "GLM": alone(of("GLM", 0, 1e-4, 2e-4, TIME)),
    "GLM on demand": alone(of("GLM", 0.1, 1e-4, 2e-4, TIME)),
    "tested": alone(of("periodic-test", 1e-5, 720, 360, TIME)),
    "tested just now": alone(of("periodic-test", 1e-5, 730, 0, TIME)),
    "tested and repaired": alone(of("periodic-test", 1e-4, 0.003, 720, 360, TIME)),
    "after a test": in_full(20, 1),
    "in a test": in_full(80, 1),
    "away for a test": in_full(80, 0),
    "arithmetic": alone(of("div", of("add", of("mul", 2, 3), of("neg", 1), of("sqrt", 2)), of("sub", 99, 9, "<pi/>"))),
    "functions": alone(of("mean", of("exp", -3), of("log10", 1.2), of("pow", 0.3, 2), of("min", 1, of("abs", -0.2)))),
    "conditions": alone(of("switch", of("case", of("gt", 1, 2), 0.9), of("ite", of("leq", TIME, 9000), 0.2, 0.3))),
    "of time": alone(of("mul", 1e-5, TIME, of("mod", 7, 4))),
    "uniform": alone(of("uniform-deviate", 0.1, 0.4)),
    "normal": alone(of("normal-deviate", 0.3, 0.01)),
    "lognormal": alone(of("exponential", of("lognormal-deviate", 1e-5, 3, 0.95), TIME)),
    "lognormal by its logarithm": alone(of("lognormal-deviate", -6, 0.5)),
    "gamma": alone(of("gamma-deviate", 2, 0.01)),
    "beta": alone(of("beta-deviate", 2, 30)),
    "histogram": alone(of("histogram", 0.1, of("bin", 0.2, 3), of("bin", 0.5, 1))),
    "beta factor": group("beta-factor", 0.2),
    "beta factor of a rate": group("beta-factor", 0.2, distribution=of("exponential", 3e-5, TIME)),
    "MGL": group("MGL", 0.2, 0.3, 0.5),
    "alpha factors": group("alpha-factor", 0.7, 0.2, 0.06, 0.04),
    "phi factors": group("phi-factor", 0.7, 0.2, 0.06, 0.04),
    "private": gate("top", of("and", '<gate name="A.G"/><gate name="t.B.G"/>')) + private("A", 0.1) + private("B", 0.2),
    "dotted": gate("top", of("or", '<event name="t.a" type=" basic-event "/>', B)) + event("a") + event("b"),
}


TWO_TREES = """
[system]
levels = 2
[[subsystems]]
name = "pumps"
path = "pumps.xml"
[[subsystems]]
name = "valves"
path = "valves.xml"
[structure]
formula = "min(pumps, valves)"
[analysis]
mission_time = 100
"""


def write_two_trees(folder, valve="c"):
    wears = of("exponential", 1e-3, TIME)
    write(folder / "pumps.xml", gate("top", of("and", A, B)), event("a", wears), event("b"))
    sticks = event(valve, of("exponential", 2e-3, TIME))
    write(folder / "valves.xml", gate("top", of("or", f'<event name="{valve}"/>')), sticks)
    (folder / "plant.toml").write_text(TWO_TREES, "utf-8")
    return folder / "plant.toml"
