"""Which solver the studies use: the embedded Ipopt, an executable, or any Pyomo solver."""

from __future__ import annotations

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path

from pyomo.opt import SolverFactory

from polydesal.errors import SolverUnavailableError

EMBEDDED = "polydesal"


@dataclass(frozen=True)
class Outside:
    """A solver other than the embedded one. With an ``executable`` it is run on an NL file."""

    name: str
    executable: str | None = None

    @property
    def takes_ipopt_options(self) -> bool:
        return Path(self.name).stem.lower().startswith(("ipopt", "pounce"))


selected: ContextVar[Outside | None] = ContextVar("polydesal_solver", default=None)


@contextmanager
def use_solver(name: str | None) -> Iterator[None]:
    """Send every solve inside the block to this solver. None keeps the present choice."""
    token = selected.set(selected.get() if name is None else find_solver(name))
    try:
        yield
    finally:
        selected.reset(token)


def find_solver(name: str) -> Outside | None:
    """Resolve a ``--solver`` value; None is the embedded Ipopt."""
    if name == EMBEDDED:
        return None
    if name == "ipopt":
        import idaes

        executable = shutil.which("ipopt", path=idaes.bin_directory) or shutil.which("ipopt")
        if executable is None:
            raise SolverUnavailableError(
                "no ipopt executable was found in the IDAES folder or on the PATH. "
                "Run 'idaes get-extensions', or leave out --solver to use the embedded Ipopt."
            )
        return Outside(name, executable)
    if name in SolverFactory:
        if not SolverFactory(name).available(exception_flag=False):
            raise SolverUnavailableError(f"Pyomo knows the solver {name!r}, but it is not installed")
        return Outside(name)
    executable = shutil.which(name)
    if executable is None:
        raise SolverUnavailableError(
            f"solver {name!r} was not found. Give {EMBEDDED!r} (the default), 'ipopt', "
            "the name of a Pyomo solver, or the path of an executable that reads NL files."
        )
    return Outside(name, executable)


def serve_idaes() -> None:
    """Make the embedded Ipopt IDAES's default solver, if the one that it would use is not installed.

    The ``initialize`` methods of IDAES's own units ask for that solver.
    """
    import idaes

    if idaes.cfg.default_solver == "ipopt" and not (
        shutil.which("ipopt", path=idaes.bin_directory) or shutil.which("ipopt")
    ):
        idaes.cfg.default_solver = EMBEDDED
