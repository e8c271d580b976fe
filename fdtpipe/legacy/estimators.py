"""The plain states of the old scikit-learn estimators."""

from functools import partial
from typing import Any

from fdtpipe.legacy.coherent import source_state
from fdtpipe.legacy.parts import State, diagram_state, system_state, tree_state


def fuzzifier(fields: dict[str, Any]) -> State:
    return {"kinds": list(fields.pop("_kinds", ()))}


def tree_classifier(fields: dict[str, Any]) -> State:
    state = _classifier(fields)
    if state["fitted"]:
        state["model"] = tree_state(fields.pop("_model"))
    return state


def coherent_classifier(fields: dict[str, Any]) -> State:
    fields.setdefault("monotonic_cst", None)  # 5616512 had no such parameter.
    state = _classifier(fields)
    if state["fitted"]:
        fields.setdefault("experts_", None)
        state["model"] = coherent_model_state(fields.pop("_model"))
    return state


def coherent_model_state(old: Any) -> State:
    """As `CoherentModel.to_state` gives it."""
    fields = vars(old)
    source = None
    level = fields.get("level")  # 5616512 had no `source`. In c11f0ea, `level` is a cache.
    if isinstance(fields.get("source"), partial):
        source = source_state(fields["source"])
    elif "source" in fields:
        level = fields["source"]
    return {
        "source": source,
        "level": None if level is None else diagram_state(level),
        "belief": [diagram_state(each) for each in fields["belief"]],
        "judgement": [diagram_state(each) for each in fields.get("judgement", ())],
        "median_leads": "source" in fields,  # 5616512 gave a fuzzy row the level of the greatest mean belief.
        "shares": fields["shares"],
        "blocks": [{"inputs": inputs, "table": table} for inputs, table in fields["blocks"]],
        "blocks_fit": fields["blocks_fit"],
        "contradicted": fields["contradicted"],
        "overruled": fields["overruled"],
    }


def _classifier(fields: dict[str, Any]) -> State:
    """All of a classifier's state but its model."""
    # 5616512 did not have these two parameters.
    fields.setdefault("levels", None)
    fields.setdefault("class_weight", None)
    if "_model" not in fields:
        # In 5616512, a fit that failed could leave these behind.
        for name in ("_system", "_coders", "_class_levels"):
            fields.pop(name, None)
        return {"fitted": False}
    return {
        "fitted": True,
        "system": system_state(fields.pop("_system")),
        "coders": [_coder(each) for each in fields.pop("_coders")],
        "class_levels": fields.pop("_class_levels"),
        "doubts": list(fields.pop("_doubts", ())),
    }


def _coder(old: Any) -> State:
    fields = vars(old)
    match type(old).__name__:
        case "Numbered":
            return {"type": "numbered", "position": fields["position"], "states": fields["states"]}
        case "Memberships":
            return {"type": "memberships", "position": fields["position"], "states": fields["states"]}
        case "Categories":
            return {"type": "categories", "position": fields["position"], "values": fields["values"]}
        case "Counted":
            return {"type": "counted", "position": fields["position"], "values": fields["values"]}
        case "Measured":
            kind = fields.get("kind", "number")  # 5616512 measured only numbers.
            return {"type": "measured", "position": fields["position"], "peaks": fields["peaks"], "kind": kind}
        case "PassedOver":
            return {"type": "passed over", "position": fields["position"]}
        case _:
            return {"type": "reversed", "coder": _coder(fields["coder"])}
