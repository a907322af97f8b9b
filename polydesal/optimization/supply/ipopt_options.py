"""Ipopt's options for a supply plant's NLP, by where it starts from."""

from typing import Any

IPOPT = {
    "mumps_pivot_order": 6,  # QAMD, which sets the dense columns of the sizes aside
    "mumps_permuting_scaling": 0,
    "mumps_scaling": 0,
    "mumps_mem_percent": 50,
    "min_refinement_steps": 0,
    "bound_relax_factor": 1e-9,
    "constr_viol_tol": 1e-8,
    "max_iter": 400,
}
FROM_A_SCHEDULE = {"mu_init": 1e-3, "bound_push": 1e-3, "bound_frac": 1e-3}
WITHIN_A_PATTERN = {"mu_init": 1e-5, "bound_push": 1e-6, "bound_frac": 1e-6}
"""A concave boiler has a local optimum at each step's zero, which a large barrier would step over."""
FROM_AFAR = {"mu_strategy": "adaptive"}
ON_AN_EDGE = {"bound_relax_factor": 3e-8, "constr_viol_tol": 3e-8}
"""Given sizes that only just meet a peak and a minimum load leave no room within the bounds."""
ON_MANY_STEPS: dict[str, Any] = {
    "tol": 3e-9,
    "barrier_tol_factor": 3000.0,
    "mu_linear_decrease_factor": 0.4,
    "mu_superlinear_decrease_power": 1.1,
    "mu_allow_fast_monotone_decrease": "no",
    "alpha_for_y": "bound-mult",
    "bound_mult_init_val": 0.3,
    **dict.fromkeys(("bound_push", "bound_frac"), 1e-2),
}
"""Among many steps some bound always cuts a move short, so the barrier falls little and often."""
