"""A multi-effect distiller through time: the steady plant's units, with holdup."""

from polydesal.flowsheets.med.dynamic.plant import DynamicMed

__all__ = ["DynamicMed"]
