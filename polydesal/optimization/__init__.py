"""Studies on a plant: design, fronts, dispatch, control, calibration and sweeps.

A study is a function of a ``Case`` and its ``Flowsheet`` that returns a ``Record``. The registry says which
plant has which.
"""
