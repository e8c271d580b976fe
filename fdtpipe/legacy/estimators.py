"""The plain states of the old scikit-learn estimators."""

from typing import Any

from fdtpipe.legacy.parts import State, system_state, tree_state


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
        state["subsystems"] = [_found_subsystem(each) for each in fields.pop("subsystems_")]
        state["model"] = _coherent_model(fields.pop("_model"))
    return state


def _coherent_model(old: Any) -> Any:
    """The model has no plain state yet, so it passes as it is."""
    return old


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


def _found_subsystem(old: Any) -> State:
    return {name: vars(old)[name] for name in ("name", "components", "summary", "rules")}
