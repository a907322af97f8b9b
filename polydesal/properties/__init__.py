"""Properties of fluids: plain functions, and IDAES property packages on top of them."""
