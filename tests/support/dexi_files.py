"""Pieces of DEXi models."""


def attribute(name, values="bad good", inside="", order="ASC"):
    scale = "".join(f"<SCALEVALUE><NAME>{value}</NAME></SCALEVALUE>" for value in values.split())
    return f"<ATTRIBUTE><NAME>{name}</NAME><SCALE><ORDER>{order}</ORDER>{scale}</SCALE>{inside}</ATTRIBUTE>"


def low(rules, more=""):
    return f"<FUNCTION><LOW>{rules}</LOW>{more}</FUNCTION>"


def table(*values):
    rules = (f'<RULE Args="{k // 2};{k % 2}">{value}</RULE>' for k, value in enumerate(values))
    return f"<TABLE>{''.join(rules)}</TABLE>"


A, B, LINKING = attribute("a"), attribute("b"), "<SETTINGS><LINKING>True</LINKING></SETTINGS>"
