"""Laws of equipment, as plain functions of numbers, arrays or Pyomo expressions."""
