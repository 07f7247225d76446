"""Tasks for the tests of the runner."""

import os


def square(x):
    if x < 0:
        raise ArithmeticError("negative")
    return {"square": x * x}


def die():
    os._exit(9)
