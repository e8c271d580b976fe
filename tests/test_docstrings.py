"""Runs the examples in the public docstrings, and checks that those describe every parameter and result."""

import doctest
import inspect
import re

import pytest

import fdtpipe

RETURNED = ["Picture"]  # Classes that users get from the public functions, and call.
NAMES = [*fdtpipe.__all__, *RETURNED]
NEED_NO_EXAMPLE = ["TooLargeError", "plot_errors", "Picture"]


def members(name):
    """The public object, and the public methods and properties that it has from this package, by their full names."""
    owner = getattr(fdtpipe, name)
    found = {name: owner}
    if not inspect.isclass(owner):
        return found
    for attribute in dir(owner):
        if attribute.startswith("_") and attribute != "__call__":
            continue
        member = getattr(owner, attribute, None)
        function = member.fget if isinstance(member, property) else member
        if inspect.isroutine(function) and (getattr(function, "__module__", None) or "").startswith("fdtpipe"):
            found[f"{name}.{attribute}"] = member
    return found


def sections(docstring):
    """The text under each numpydoc heading."""
    _, *pieces = re.split(r"^(\w[\w ]*)\n-{3,}\n", docstring, flags=re.MULTILINE)
    return dict(zip(pieces[::2], pieces[1::2]))


def faults(member):
    """What the docstring of a class, a function or a property lacks."""
    docstring = inspect.getdoc(member)
    if not docstring:
        return ["a docstring"]
    if inspect.isclass(member) and issubclass(member, Exception):
        return []
    signature = inspect.signature(member.fget if isinstance(member, property) else member)
    parameters = [name for name in signature.parameters if name != "self"]
    text = sections(docstring)
    entries = re.findall(r"^\**([\w, ]+) : \S.*\n {4}\S", text.get("Parameters", ""), re.MULTILINE)
    described = [name for entry in entries for name in entry.split(", ")]
    found = []
    if described != parameters:
        found.append(f"the parameters {parameters}, each with a type and a description; it has {described}")
    has_result = not inspect.isclass(member) and signature.return_annotation is not None
    if has_result and not re.match(r"\S.*\n {4}\S", text.get("Returns", "")):
        found.append("the result, with a type and a description")
    if re.search(r"\bAs for\b", docstring):
        found.append("the description itself, in place of 'As for'")
    return found


def examples(name):
    parser = doctest.DocTestParser()
    tests = [
        parser.get_doctest(inspect.getdoc(member) or "", {}, full_name, None, None)
        for full_name, member in members(name).items()
    ]
    return [test for test in tests if test.examples]


@pytest.mark.parametrize("name", NAMES)
def test_every_parameter_and_result_is_described(name):
    lacking = {full_name: faults(member) for full_name, member in members(name).items()}
    assert {full_name: found for full_name, found in lacking.items() if found} == {}


@pytest.mark.parametrize("name", [name for name in NAMES if name not in NEED_NO_EXAMPLE])
def test_a_main_name_has_an_example(name):
    assert name in [test.name for test in examples(name)]


@pytest.mark.parametrize("name", [name for name in NAMES if examples(name)])
def test_the_examples_give_what_they_show(name, here):
    runner = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE | doctest.ELLIPSIS)
    for test in examples(name):
        assert runner.run(test).failed == 0, test.name


def test_inherited_methods_and_properties_are_checked_but_not_those_of_scikit_learn():
    found = {name.split(".")[-1] for name in members("FuzzyDecisionTreeClassifier")}
    assert {"predict", "rules_", "explain"} <= found
    assert not found & {"get_params", "set_fit_request"}


@pytest.mark.parametrize(
    ("written", "instead"),
    [
        ("b : int\n    The second.\n", ""),
        ("    The second.\n", ""),
        ("The second.", "As for a."),
        ("b : int", "c : int"),
        ("    The sum.\n", ""),
        ("Returns", "Notes"),
    ],
)
def test_a_gap_in_a_docstring_is_seen(written, instead):
    def add(a, b) -> int:
        return a + b

    parameters = "Parameters\n----------\na : int\n    The first.\nb : int\n    The second.\n"
    add.__doc__ = f"Add.\n\n{parameters}\nReturns\n-------\nint\n    The sum.\n"
    assert faults(add) == []
    add.__doc__ = add.__doc__.replace(written, instead)
    assert len(faults(add)) == 1
