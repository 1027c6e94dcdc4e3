"""Making stages of parallel units out of a plant's single units."""


def copy_names(unit: str, count: int) -> list[str]:
    """Return the names of identical copies of a unit.

    >>> copy_names("Reactor", 2), copy_names("U3", 2), copy_names("U3", 1)
    (['Reactor 1', 'Reactor 2'], ['U3-1', 'U3-2'], ['U3'])
    """
    joint = "-" if unit[-1:].isdigit() else " "
    return [f"{unit}{joint}{number}" for number in range(1, count + 1)] if count > 1 else [unit]
