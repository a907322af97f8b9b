"""Problems from Hock and Schittkowski, Test Examples for Nonlinear Programming Codes (1981).

Each has its objective, its equalities (= 0) and inequalities (>= 0), its bounds, the usual start and the
published optimum. The functions take the variables and a module with sin, cos, exp and log.
"""

from math import pi, sqrt
from typing import NamedTuple

import pyomo.environ as pyo


class Problem(NamedTuple):
    start: tuple
    optimum: float
    objective: str
    equalities: str = ""
    inequalities: str = ""
    bounds: tuple = ()

    def terms(self, part, x, functions):
        """The expressions of one part, for variables ``x`` that are numbers or Pyomo's."""
        names = {name: getattr(functions, name) for name in ("sin", "cos", "exp", "log")}
        names |= {f"x{i}": v for i, v in enumerate(x, 1)} | {"pi": pi, "sqrt": sqrt}
        return eval(f"[{getattr(self, part)}]", names)

    def limits(self):
        count = len(self.start)
        return list(self.bounds * count if len(self.bounds) == 1 else self.bounds or [FREE] * count)

    def model(self, factor=1.0):
        m, limits = pyo.ConcreteModel(), self.limits()
        m.x = pyo.Var(range(len(self.start)), bounds=lambda _, i: limits[i])
        for x, start in zip(m.x.values(), self.start, strict=True):
            x.set_value(factor * start, skip_validation=True)
        x, m.rows = list(m.x.values()), pyo.ConstraintList()
        for term in self.terms("equalities", x, pyo):
            m.rows.add(term == 0)
        for term in self.terms("inequalities", x, pyo):
            m.rows.add(term >= 0)
        m.cost = pyo.Objective(expr=self.terms("objective", x, pyo)[0])
        return m


FREE, POSITIVE = (None, None), (0, None)
ROSENBROCK = "100*(x2 - x1**2)**2 + (1 - x1)**2"
PROBLEMS = {
    1: Problem((-2, 1), 0, ROSENBROCK, bounds=(FREE, (-1.5, None))),
    3: Problem((10, 1), 0, "x2 + 1e-5*(x2 - x1)**2", bounds=(FREE, POSITIVE)),
    4: Problem((1.125, 0.125), 8 / 3, "(x1 + 1)**3/3 + x2", bounds=((1, None), POSITIVE)),
    5: Problem(
        (0, 0),
        -sqrt(3) / 2 - pi / 3,
        "sin(x1 + x2) + (x1 - x2)**2 - 1.5*x1 + 2.5*x2 + 1",
        bounds=((-1.5, 4), (-3, 3)),
    ),
    6: Problem((-1.2, 1), 0, "(1 - x1)**2", "10*(x2 - x1**2)"),
    7: Problem((2, 2), -sqrt(3), "log(1 + x1**2) - x2", "(1 + x1**2)**2 + x2**2 - 4"),
    10: Problem((-10, 10), -1, "x1 - x2", "", "-3*x1**2 + 2*x1*x2 - x2**2 + 1"),
    11: Problem((4.9, 0.1), -8.498464223, "(x1 - 5)**2 + x2**2 - 25", "", "x2 - x1**2"),
    12: Problem((0, 0), -30, "0.5*x1**2 + x2**2 - x1*x2 - 7*x1 - 7*x2", "", "25 - 4*x1**2 - x2**2"),
    14: Problem(
        (2, 2), 9 - 2.875 * sqrt(7), "(x1 - 2)**2 + (x2 - 1)**2", "x1 - 2*x2 + 1", "1 - 0.25*x1**2 - x2**2"
    ),
    18: Problem((2, 2), 5, "0.01*x1**2 + x2**2", "", "x1*x2 - 25, x1**2 + x2**2 - 25", ((2, 50), (0, 50))),
    19: Problem(
        (20.1, 5.84),
        -6961.81381,
        "(x1 - 10)**3 + (x2 - 20)**3",
        "",
        "(x1 - 5)**2 + (x2 - 5)**2 - 100, 82.81 - (x2 - 5)**2 - (x1 - 6)**2",
        ((13, 100), (0, 100)),
    ),
    21: Problem((-1, -1), -99.96, "0.01*x1**2 + x2**2 - 100", "", "10*x1 - x2 - 10", ((2, 50), (-50, 50))),
    22: Problem((2, 2), 1, "(x1 - 2)**2 + (x2 - 1)**2", "", "2 - x1 - x2, x2 - x1**2"),
    23: Problem(
        (3, 1),
        2,
        "x1**2 + x2**2",
        "",
        "x1 + x2 - 1, x1**2 + x2**2 - 1, 9*x1**2 + x2**2 - 9, x1**2 - x2, x2**2 - x1",
        ((-50, 50),),
    ),
    24: Problem(
        (1, 0.5),
        -1,
        "((x1 - 3)**2 - 9)*x2**3/(27*sqrt(3))",
        "",
        "x1/sqrt(3) - x2, x1 + sqrt(3)*x2, 6 - x1 - sqrt(3)*x2",
        (POSITIVE,),
    ),
    26: Problem((-2.6, 2, 2), 0, "(x1 - x2)**2 + (x2 - x3)**4", "(1 + x2**2)*x1 + x3**4 - 3"),
    27: Problem((2, 2, 2), 0.04, "0.01*(x1 - 1)**2 + (x2 - x1**2)**2", "x1 + x3**2 + 1"),
    28: Problem((-4, 1, 1), 0, "(x1 + x2)**2 + (x2 + x3)**2", "x1 + 2*x2 + 3*x3 - 1"),
    29: Problem((1, 1, 1), -16 * sqrt(2), "-x1*x2*x3", "", "48 - x1**2 - 2*x2**2 - 4*x3**2"),
    30: Problem(
        (1, 1, 1), 1, "x1**2 + x2**2 + x3**2", "", "x1**2 + x2**2 - 1", ((1, 10), (-10, 10), (-10, 10))
    ),
    31: Problem((1, 1, 1), 6, "9*x1**2 + x2**2 + 9*x3**2", "", "x1*x2 - 1", ((-10, 10), (1, 10), (-10, 1))),
    32: Problem(
        (0.1, 0.7, 0.2),
        1,
        "(x1 + 3*x2 + x3)**2 + 4*(x1 - x2)**2",
        "1 - x1 - x2 - x3",
        "6*x2 + 4*x3 - x1**3 - 3",
        (POSITIVE,),
    ),
    34: Problem(
        (0, 1.05, 2.9), -0.834032445, "-x1", "", "x2 - exp(x1), x3 - exp(x2)", ((0, 100), (0, 100), (0, 10))
    ),
    35: Problem(
        (0.5, 0.5, 0.5),
        1 / 9,
        "9 - 8*x1 - 6*x2 - 4*x3 + 2*x1**2 + 2*x2**2 + x3**2 + 2*x1*x2 + 2*x1*x3",
        "",
        "3 - x1 - x2 - 2*x3",
        (POSITIVE,),
    ),
    36: Problem((10, 10, 10), -3300, "-x1*x2*x3", "", "72 - x1 - 2*x2 - 2*x3", ((0, 20), (0, 11), (0, 42))),
    38: Problem(
        (-3, -1, -3, -1),
        0,
        f"{ROSENBROCK} + 90*(x4 - x3**2)**2 + (1 - x3)**2 + 10.1*((x2 - 1)**2 + (x4 - 1)**2)"
        " + 19.8*(x2 - 1)*(x4 - 1)",
        bounds=((-10, 10),),
    ),
    39: Problem((2, 2, 2, 2), -1, "-x1", "x2 - x1**3 - x3**2, x1**2 - x2 - x4**2"),
    40: Problem((0.8,) * 4, -0.25, "-x1*x2*x3*x4", "x1**3 + x2**2 - 1, x1**2*x4 - x3, x4**2 - x2"),
    42: Problem(
        (1, 1, 1, 1),
        28 - 10 * sqrt(2),
        "(x1 - 1)**2 + (x2 - 2)**2 + (x3 - 3)**2 + (x4 - 4)**2",
        "x1 - 2, x3**2 + x4**2 - 2",
    ),
    45: Problem((2,) * 5, 1, "2 - x1*x2*x3*x4*x5/120", bounds=tuple((0, i) for i in range(1, 6))),
    49: Problem(
        (10, 7, 2, -3, 0.8),
        0,
        "(x1 - x2)**2 + (x3 - 1)**2 + (x4 - 1)**4 + (x5 - 1)**6",
        "x1 + x2 + x3 + 4*x4 - 7, x3 + 5*x5 - 6",
    ),
    64: Problem(
        (1, 1, 1),
        6299.842428,
        "5*x1 + 50000/x1 + 20*x2 + 72000/x2 + 10*x3 + 144000/x3",
        "",
        "1 - 4/x1 - 32/x2 - 120/x3",
        ((1e-5, None),),
    ),
    65: Problem(
        (-5, 5, 0),
        0.9535288567,
        "(x1 - x2)**2 + (x1 + x2 - 10)**2/9 + (x3 - 5)**2",
        "",
        "48 - x1**2 - x2**2 - x3**2",
        ((-4.5, 4.5), (-4.5, 4.5), (-5, 5)),
    ),
    71: Problem(
        (1, 5, 5, 1),
        17.0140173,
        "x1*x4*(x1 + x2 + x3) + x3",
        "x1**2 + x2**2 + x3**2 + x4**2 - 40",
        "x1*x2*x3*x4 - 25",
        ((1, 5),),
    ),
    77: Problem(
        (2,) * 5,
        0.24150513,
        "(x1 - 1)**2 + (x1 - x2)**2 + (x3 - 1)**2 + (x4 - 1)**4 + (x5 - 1)**6",
        "x1**2*x4 + sin(x4 - x5) - 2*sqrt(2), x2 + x3**4*x4**2 - 8 - sqrt(2)",
    ),
    100: Problem(
        (1, 2, 0, 4, 0, 1, 1),
        680.6300573,
        "(x1 - 10)**2 + 5*(x2 - 12)**2 + x3**4 + 3*(x4 - 11)**2 + 10*x5**6 + 7*x6**2 + x7**4 - 4*x6*x7"
        " - 10*x6 - 8*x7",
        "",
        "127 - 2*x1**2 - 3*x2**4 - x3 - 4*x4**2 - 5*x5, 282 - 7*x1 - 3*x2 - 10*x3**2 - x4 + x5,"
        "196 - 23*x1 - x2**2 - 6*x6**2 + 8*x7, -4*x1**2 - x2**2 + 3*x1*x2 - 2*x3**2 - 5*x6 + 11*x7",
    ),
}
