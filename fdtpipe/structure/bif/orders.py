"""Which of a node's states is the worst. A BIF file does not say, so the words and the tables must."""

import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fdtpipe.errors import listed
from fdtpipe.notices import notice
from fdtpipe.sheets import vocabulary
from fdtpipe.sheets.column_guess import Guess, ordered
from fdtpipe.structure.bif.network import BayesianNetwork, Node, Orders
from fdtpipe.structure.bif.worths import Worth, worths_in
from fdtpipe.system import Component

_HAPPENS = r"(occur(s|red|ring|rence)?|happen(s|ed|ing)?)"
_YES = re.compile(rf"{_HAPPENS}|yes|y|true|t|present")
_NO = re.compile(rf"(not?|non|(does|did) ?not) ?({_HAPPENS}|present)|no|n|false|f|absent")


class Doubts(NamedTuple):
    guessed: list[str]  # Nothing settles their orders.
    opposed: dict[str, tuple[str, ...]]  # The order that the words or the tables ask for, where it is another.


def put_in_order(network: BayesianNetwork, orders: Orders) -> BayesianNetwork:
    """With these orders. Once the top's is known, the other inner nodes take theirs from how they move it."""
    network = network.reordered(orders)
    free = [name for name in network.inner if name not in orders and not network.nodes[name].worst_first]
    top = network.nodes[network.top]
    is_given = network.top in orders or top.worst_first
    if not free:
        return network
    guesses = guess_orders(network, top_is_given=is_given)
    if not guesses[network.top].basis or guesses[network.top].states != top.part.states:
        return network
    turned = {name: guesses[name].states for name in free if guesses[name].states != network.nodes[name].part.states}
    if turned:
        notice(f"To go from the worst to the best, the states of {listed(turned, 6)} were reordered.", routine=True)
    return network.reordered(turned)


def guess_orders(network: BayesianNetwork, top_is_given: bool = False) -> dict[str, Guess]:
    """For every node. The basis "rows" stands for the tables."""
    top, worths = _top_and_worths(network, top_is_given)
    return _guesses(network, top, worths)


def doubts_about(network: BayesianNetwork, stated: Collection[str], confirmed: Collection[str] = ()) -> Doubts:
    """About the top and the roots. A root whose order is `stated` is opposed only if that may hide the first rank."""
    settled = {*confirmed, *(name for name, node in network.nodes.items() if node.worst_first or not node.part.ordered)}
    names = [name for name in [network.top, *network.roots] if name not in settled]
    if not names:
        return Doubts([], {})
    levels = network.nodes[network.top].part.states
    top, worths = _top_and_worths(network, network.top in settled)
    if network.top in stated and top.basis and top.states == levels[::-1]:
        return Doubts([], {network.top: top.states})
    if network.top in stated and (top.states != levels or not top.basis):
        top, worths = _top_and_worths(network, is_given=True)
    if not top.basis:
        return Doubts([network.top], {})
    guesses = _guesses(network, top, worths)
    doubts = Doubts([], {})
    for name in names:
        if name in stated:
            continue
        if guesses[name].states != network.nodes[name].part.states:
            doubts.opposed[name] = guesses[name].states
        elif not guesses[name].basis:
            doubts.guessed.append(name)
    for name in _hidden_leaders(network, worths):
        if name not in settled:
            doubts.opposed.setdefault(name, _by_worth(network.nodes[name], worths[name]))
    return doubts


def _hidden_leaders(network: BayesianNetwork, worths: Mapping[str, Worth]) -> list[str]:
    """The roots that would come first in the ranking, if another of their states were taken as the best."""
    roots = [name for name in network.roots if network.nodes[name].part.ordered]
    gains = {name: worths[name].values - worths[name].values @ network.nodes[name].table for name in roots}
    lead = max((each[-1] for each in gains.values()), default=0)
    misordered = [name for name in roots if gains[name].max() - gains[name][-1] > worths[name].tolerance]
    return [name for name in misordered if gains[name].max() >= lead]


def _guesses(network: BayesianNetwork, top: Guess, worths: Mapping[str, Worth]) -> dict[str, Guess]:
    others = {name: _judged(network.nodes[name], worth, bool(top.basis)) for name, worth in worths.items()}
    return others | {network.top: top}


def _top_and_worths(network: BayesianNetwork, is_given: bool) -> tuple[Guess, dict[str, Worth]]:
    """The top's order, by its own words and by those of the nodes that move it; and the worths under that order."""
    node = network.nodes[network.top]
    if is_given or node.worst_first:
        return Guess(network.top, node.part.states, "words"), worths_in(network)
    top = _by_words(node)
    worths = worths_in(network.reordered({network.top: top.states}))
    trends = []
    for name, worth in worths.items():
        words = _by_words(network.nodes[name])
        if words.basis:
            trends.append(worth.trend(_places(network.nodes[name], words)))
    agree = trends.count(1)
    disagree = trends.count(-1)
    if top.basis:
        return (replace(top, basis="") if _outvotes(disagree, agree) else top), worths
    if disagree > agree:
        top = replace(top, states=top.states[::-1])
        worths = {name: worth._replace(values=-worth.values) for name, worth in worths.items()}
    if _outvotes(max(agree, disagree), min(agree, disagree)) and not _neighbours_unknown(top):
        top = replace(top, basis="rows")
    return top, worths


def _outvotes(votes: int, others: int) -> bool:
    return votes >= 3 * others + 2


def _judged(node: Node, worth: Worth, top_is_known: bool) -> Guess:
    """The order by the words, in the light of the tables. Where the two disagree, it is in doubt."""
    guess = _by_words(node)
    if node.worst_first or guess.unordered:
        return guess
    if _neighbours_unknown(guess):
        return replace(guess, states=_by_worth(node, worth))
    places = _places(node, guess)
    trend = worth.trend(places)
    if trend < 0 and guess.basis == "words":
        return replace(guess, basis="", turned=f"by the tables, {guess.states[0]} is better than {guess.states[-1]}")
    if trend < 0 and guess.basis == "name":
        turned = f"by its name, {guess.states[0]} is the worst, but the tables say otherwise"
        return replace(guess, states=guess.states[::-1], basis="", turned=turned)
    if trend < 0:
        guess = replace(guess, states=guess.states[::-1])
        places.reverse()
    if not worth.never_falls(places):
        return replace(guess, basis="", turned="by the tables, the outcome does not rise with every step")
    if trend and top_is_known and not guess.basis:
        return replace(guess, basis="rows")
    return guess


def _by_words(node: Node) -> Guess:
    part = node.part
    if not part.ordered:
        return Guess(part.name, part.states, unordered=True)
    return Guess(part.name, part.states, "words") if node.worst_first else _by_vocabulary(part)


def _by_vocabulary(part: Component) -> Guess:
    yes = [state for state in part.states if _YES.fullmatch(vocabulary.plain(state))]
    no = [state for state in part.states if _NO.fullmatch(vocabulary.plain(state))]
    if len(part.states) == 2 and yes and no:
        leaning = vocabulary.leaning(part.title)
        states = (*no, *yes) if leaning > 0 else (*yes, *no)  # In this field, an event is more often a failure.
        return Guess(part.name, states, "name" if leaning else "")
    guess = ordered(part.name, list(part.states), part.label)
    if guess.loose:  # Some of the words may yet tell the direction.
        known = [state for state in part.states if vocabulary.is_known(state)]
        if len(known) > 1 and list(ordered(part.name, known, part.label).states) == known[::-1]:
            return replace(guess, states=guess.states[::-1])
    return guess


def _neighbours_unknown(guess: Guess) -> bool:
    return guess.loose and len(guess.states) > 2


def _by_worth(node: Node, worth: Worth) -> tuple[str, ...]:
    if worth.never_falls(list(range(len(worth.values)))):
        return node.part.states
    return tuple(node.part.states[k] for k in np.argsort(worth.values, kind="stable"))


def _places(node: Node, guess: Guess) -> list[int]:
    return [node.part.states.index(state) for state in guess.states]
