"""The integer programs behind `exact`, and HiGHS to solve them."""
