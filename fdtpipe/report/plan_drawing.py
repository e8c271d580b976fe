"""Risk against cost: the steps of the best plans, drawn as SVG."""

from math import ceil, floor, hypot, log10
from typing import NamedTuple

from fdtpipe.decision.records import Decision, Plan
from fdtpipe.report.picture import ACCENT, INK, LINE, MUTED, Canvas, Picture, shortened, text_width
from fdtpipe.report.plan_words import money, purchases
from fdtpipe.report.results import Results
from fdtpipe.report.utility_words import counted_level
from fdtpipe.report.wording import or_worse

# Sizes, in pixels.
_WIDTH = 460.0  # Any wider, and its text would be too small on a phone.
_LEFT = 58.0
_RIGHT = _WIDTH - 14
_TOP = 44.0
_BOTTOM = 204.0
_KEY_WIDTH = _WIDTH - 28
_LINE_HEIGHT = 18
_MARK = 8  # The radius of a plan's lettered mark.
_APART = 30  # The least distance between two marks.

_LETTERS = "ABCDE"  # For the plans that are named. Numbers would be taken for costs.
_LEAST_SPAN = 0.001  # Of the axis of risk.
_BAND = "#cfe0f2"


class _Axes(NamedTuple):
    """Cost runs from 0. Risk is a share of today's."""

    most_cost: float
    least_risk: float
    most_risk: float

    def x(self, cost: float | None) -> float:
        return _LEFT + (_RIGHT - _LEFT) * (cost or 0) / self.most_cost

    def y(self, risk: float) -> float:
        within = min(max(risk, self.least_risk), self.most_risk)
        return _BOTTOM - (_BOTTOM - _TOP) * (within - self.least_risk) / (self.most_risk - self.least_risk)


class _Step(NamedTuple):
    """A plan, at its place in the picture. It is the best until the next one's x."""

    plan: Plan
    x: float
    y: float
    y_if_least_gain: float
    y_if_most_gain: float


def draw_plans(results: Results, decision: Decision) -> Picture | None:
    """None if no plan lowers the risk."""
    plans = purchases(decision)
    if not plans or decision.risk <= 0:
        return None
    axes = _axes(decision, plans)
    steps = [_step(plan, decision.risk, axes) for plan in plans]
    canvas = Canvas("Risk against cost")
    canvas.add("text", _fitted(_title(results), _WIDTH / 1.1), x=0, y=14, font_weight=600)
    _draw_axes(canvas, axes)
    has_band = _draw_steps(canvas, steps, axes.y(1))
    if decision.budget is not None:
        _draw_budget(canvas, decision.budget, axes)
    y = _BOTTOM + 39
    canvas.add("text", "Cost", x=_RIGHT, y=y, text_anchor="end", fill=MUTED)
    if has_band:
        canvas.add("rect", x=0, y=y - 10, width=16, height=11, fill=_BAND)
        canvas.add("text", "95% interval", x=22, y=y, fill=MUTED)
    named = dict[str, Plan]()
    for letter, step in zip(_LETTERS, _named(steps)):
        is_last = step is steps[-1]
        _draw_mark(canvas, letter, step.x, step.y, is_last)
        plan = step.plan if is_last else _by_earlier(step.plan, named)
        y = _draw_name(canvas, letter, plan, y + 3, is_last)
        named[letter] = step.plan
    return canvas.picture(_WIDTH, y + 8)


def _title(results: Results) -> str:
    level = counted_level(results)
    if level is None:
        return "The loss that is left, as a share of today's"
    levels = [shortened(name, 22) for name in results.system.levels]
    return f"What is left of {or_worse(levels, level)} (today is 100%)"


def _axes(decision: Decision, plans: list[Plan]) -> _Axes:
    dearest = plans[-1].cost or 0
    # A budget far beyond the dearest plan would squeeze all the steps into a corner.
    most_cost = min(max(decision.budget or 0, dearest), 2 * dearest) or 1
    most_gain = max(_LEAST_SPAN, *(_shares_removed(plan, decision.risk)[-1] for plan in plans))
    if most_gain > 0.4:
        return _Axes(1.04 * most_cost, 0, 1)
    tick = _tick(most_gain)
    return _Axes(1.04 * most_cost, 1 - tick * (floor(most_gain / tick) + 1), 1)


def _tick(span: float) -> float:
    """A round distance, of which the span holds at most five."""
    power = 10.0 ** floor(log10(span / 5))
    return next(factor * power for factor in (1, 2, 5, 10) if 5 * factor * power >= span * (1 - 1e-9))


def _step(plan: Plan, risk: float, axes: _Axes) -> _Step:
    heights = [axes.y(1 - share) for share in _shares_removed(plan, risk)]
    return _Step(plan, axes.x(plan.cost), *heights)


def _shares_removed(plan: Plan, risk: float) -> list[float]:
    """The estimate, and the two ends of its interval."""
    share = plan.gain / risk
    return [share, *(plan.removes or [share, share])]


def _draw_axes(canvas: Canvas, axes: _Axes) -> None:
    span = axes.most_risk - axes.least_risk
    tick = _tick(span)
    for k in range(floor(span / tick + 1e-6) + 1):
        risk = 1 - k * tick
        y = axes.y(risk)
        canvas.add("path", d=f"M{_LEFT} {y:.1f}H{_RIGHT}", stroke="#e6eaee")
        canvas.add(
            "text",
            f"{round(100 * risk, 3) + 0:g}%",
            x=_LEFT - _MARK - 2,
            y=y + 4,
            text_anchor="end",
            fill=MUTED,
            font_size=12.5,
        )
    canvas.add("path", d=f"M{_LEFT} {_TOP}V{_BOTTOM}H{_RIGHT}", stroke=LINE, fill="none")
    tick = _tick(axes.most_cost / 1.04)
    costs = [k * tick for k in range(floor(axes.most_cost / tick) + 1)]
    every = ceil((text_width(money(costs[-1])) + 12) / (axes.x(tick) - _LEFT))
    for cost in costs[::every]:
        x = axes.x(cost)
        canvas.add("path", d=f"M{x:.1f} {_BOTTOM}v4", stroke=LINE)
        centre = min(x, _WIDTH - text_width(money(cost)) / 2 - 2)
        canvas.add("text", money(cost), x=centre, y=_BOTTOM + 20, text_anchor="middle", fill=MUTED)


def _draw_steps(canvas: Canvas, steps: list[_Step], y_today: float) -> bool:
    """Returns whether any interval is wide enough to show."""
    has_band = False
    ends = [step.x for step in steps[1:]] + [_RIGHT]
    for step, end in zip(steps, ends):
        height = step.y_if_most_gain - step.y_if_least_gain
        if height >= 2:
            has_band = True
            outline = f"M{step.x:.1f} {step.y_if_least_gain:.1f}H{end:.1f}v{height:.1f}H{step.x:.1f}z"
            canvas.add("path", d=outline, fill=_BAND, shape_rendering="crispEdges")
    stairs = "".join(f"H{step.x:.1f}V{step.y:.1f}" for step in steps)
    canvas.add("path", d=f"M{_LEFT} {y_today:.1f}{stairs}H{_RIGHT}", stroke=ACCENT, stroke_width=2, fill="none")
    return has_band


def _draw_budget(canvas: Canvas, budget: float, axes: _Axes) -> None:
    label = f"Budget {money(budget)}"
    if budget > axes.most_cost:
        canvas.add("text", f"{label} \u2192", x=_RIGHT, y=_TOP - 10, text_anchor="end")
        return
    x = axes.x(budget)
    canvas.add("path", d=f"M{x:.1f} {_TOP - 6}V{_BOTTOM}", stroke=INK, stroke_dasharray="4 3")
    canvas.add("text", label, x=max(x, _LEFT + text_width(label)), y=_TOP - 10, text_anchor="end")


def _named(steps: list[_Step]) -> list[_Step]:
    """The last plan and those with the greatest falls, as far as their marks stand apart. By rising cost."""
    gains_before = [0.0] + [step.plan.gain for step in steps]
    by_fall = sorted(range(len(steps) - 1), key=lambda k: gains_before[k] - steps[k].plan.gain)
    chosen = [steps[-1]]
    for k in by_fall:
        step = steps[k]
        is_clear = all(hypot(step.x - other.x, step.y - other.y) > _APART for other in chosen)
        if is_clear and len(chosen) < len(_LETTERS):
            chosen.append(step)
    return sorted(chosen, key=lambda step: step.x)


def _by_earlier(plan: Plan, named: dict[str, Plan]) -> Plan:
    """If the plan is too long for a line, with a letter in place of an earlier plan's actions."""
    if text_width(f"For {money(plan.cost)}: {'; '.join(plan.actions)}") <= _KEY_WIDTH:
        return plan
    for letter, earlier in reversed(named.items()):
        if set(earlier.actions) < set(plan.actions):
            added = [action for action in plan.actions if action not in earlier.actions]
            return plan._replace(actions=[f"{letter} + {added[0]}", *added[1:]])
    return plan


def _draw_mark(canvas: Canvas, letter: str, x: float, y: float, is_last: bool) -> None:
    canvas.add("circle", cx=x, cy=y, r=_MARK, fill=ACCENT if is_last else "white", stroke=ACCENT)
    colour = "white" if is_last else ACCENT
    canvas.add("text", letter, x=x, y=y + 4.5, text_anchor="middle", fill=colour, font_size=12.5, font_weight=600)


def _draw_name(canvas: Canvas, letter: str, plan: Plan, y: float, is_last: bool) -> float:
    """Draws the plan's line of the key under y, and returns where that ends. The last plan has more room."""
    _draw_mark(canvas, letter, _MARK + 1.0, y + _LINE_HEIGHT - 4.5, is_last)
    for line in _lines(plan, 3 if is_last else 1):
        y += _LINE_HEIGHT
        text = canvas.add("text", line, x=24, y=y)
        canvas.add("title", "; ".join(plan.actions), text)
    return y


def _lines(plan: Plan, most: int) -> list[str]:
    """The plan's cost and its actions. Those that find no room are counted."""
    room = _KEY_WIDTH
    room_for_count = text_width(" and 99 more")
    lines = [f"For {money(plan.cost)}:"]
    for k, action in enumerate(plan.actions):
        is_final = k == len(plan.actions) - 1
        name = shortened(action, 200) + ("" if is_final else ";")
        own_room = room if is_final or len(lines) < most else room - room_for_count
        if k == 0 or text_width(f"{lines[-1]} {name}") <= own_room:
            lines[-1] = _fitted(f"{lines[-1]} {name}", own_room)
        elif len(lines) < most:
            lines.append(_fitted(name, room if is_final else room - room_for_count))
        else:
            lines[-1] = f"{lines[-1].removesuffix(';')} and {len(plan.actions) - k} more"
            break
    return lines


def _fitted(text: str, room: float) -> str:
    letters = len(text)
    while text_width(shortened(text, letters)) > room:
        letters -= 1
    return shortened(text, letters)
