import os


def P(name: str, default: float) -> float:
    return float(os.environ.get(name, default))
