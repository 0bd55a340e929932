"""Small steps, drawn from a grammar of NumPy expressions. Some of its rules are slips."""

import re

# A capital letter in braces is an expression of that kind. The first rules of each end a branch.
_ENDINGS = {
    "I": ["node.round", "node.number", "len(heard)", "2"],  # whole numbers, often zero
    "S": ["node.measurement", "s", "0.5", "gain"],  # real numbers
    "V": ["node.regressor", "v", "node.estimate"],  # vectors of M entries
    "W": ["weights"],  # an entry for each message, of which there may be none
    "H": ["heard"],  # a row for each message
    "P": ["P"],  # M × M
    "B": ["(v > 0.3)"],  # masks of M entries
}
_RULES = {
    "I": ["({I} + {I})", "({I} * {I})", "({I} // 2)", "({I} % 3)", "{B}.sum()", "abs(1 - {I})"],
    "S": [
        *("({S} * {S})", "({S} - {I})", "2 ** -{I}", "(1 / 3 ** (20 * {I}))", "abs({S})"),
        *("({V} @ {V})", "{V}.mean()", "np.linalg.norm({V})", "max({S}, 0.1)", "{W}.sum()"),
        *("np.clip({S}, -1, 1)", "np.median({V})", "random.normal()", "sum(x * x for x in {V})"),
    ],
    "V": [
        *("({V} + {V})", "({S} * {V})", "({V} / (1 + {V} ** 2))", "({W} @ {H})", "({P} @ {V})"),
        *("{H}.sum(axis=0)", "{H}.mean(axis=0)", "np.sort({V})", "abs({V})", "{V}[::-1]"),
        *("np.where({B}, {V}, 0.0)", "({B} * {S})", "{P}[:, 1]", "(({W} > 0.3) @ {H})"),
        *("np.median({H}, axis=0)", "{P}.std(axis=1)", "random.permutation({V})"),
    ],
    "W": ["np.linalg.norm({H}, axis=1)", "({H} @ {V})", "({W} / {W}.sum())"],
    "H": ["({H} - {V})", "({H} / (1 + ({H} ** 2).sum(axis=1, keepdims=True)))"],
    "P": ["{P}.T", "np.outer({V}, {V})", "({P} @ {P})"],
    "B": ["(~{B})", "({B} & ({V} < 0.7))", "({B} + {B})"],
}
_SLIPS = {
    "I": ["(7 % {I})", "random.integers({I})", "int({S} / 0.0)"],
    "S": ["(1 / {I})", "{V}[3 * {I}]", "{W}.max()", "math.log({I})", "{V}.flat[3 * {I}]"],
    "V": ["({V} * {W})", "{H}[{I}]", "{H}.max(axis=0)", "np.average({H}, axis=0, weights={W})"],
}
_STATEMENTS = [
    *("s = {S}", "s += {I}", "v += {V}", "v *= {S}", "v = {V} + 0.0", "node.kept = {V}"),
    *("P += {P}", "P += P.T", "v[1:] += v[:-1]", "v[{B}] = {S}", "P -= P[0]", "node.square = {P}"),
    *("v += {W}", "v += {H}", "v[senders] += {W}", "s = v[{W} > 0.3].sum()", "node.kept = {W}"),
    "for row in {H}:\n    last = row.sum()\ns = last",
]
_STEP = """\
@keeps(total=0.0, kept=np.zeros(4), square=np.eye(4))
def step(node, heard, weights, senders, random, case, gain):
    s, v, P = 1.0, node.regressor * 2, np.outer(node.regressor, MIX) + np.eye(4)
{}
    node.total = s + (v + node.kept) @ MIX + MIX @ (P + node.square) @ MIX ** 2
"""


def _expanded(template, random, depth):
    def expression(kind):
        rules = _ENDINGS[kind[1]]
        if depth and random.random() < 0.8:
            is_slip = kind[1] in _SLIPS and random.random() < 0.15
            rules = (_SLIPS if is_slip else _RULES)[kind[1]]
        return _expanded(random.choice(rules), random, depth - 1)

    return re.sub(r"\{([A-Z])\}", expression, template)


def statement(random):
    return _expanded(random.choice(_STATEMENTS), random, depth=2)


def step_of(statements):
    """The source of a step that runs the statement that its setting `case` picks.

    It folds all that the statement could change into `node.total`.
    """
    branches = (f"if case == {case}:\n{_indented(each)}" for case, each in enumerate(statements))
    return _STEP.format(_indented("\n".join(branches)))


def _indented(lines):
    return "\n".join(f"    {line}" for line in lines.splitlines())
