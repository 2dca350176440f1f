"""How parameters are declared, and the classes that have them."""

from strategies.parameters.configured import (
    C,
    Configured,
    built_in,
    named_by_caller,
    plain,
    reclaimed,
)
from strategies.parameters.declarations import (
    Automatic,
    Parameter,
    Unset,
    how_to_declare,
    names_of,
    option,
    parameter,
    parameters_of,
    reclaimable,
    unknown,
)

__all__ = [
    "Automatic",
    "C",
    "Configured",
    "Parameter",
    "Unset",
    "built_in",
    "how_to_declare",
    "named_by_caller",
    "names_of",
    "option",
    "parameter",
    "parameters_of",
    "plain",
    "reclaimable",
    "reclaimed",
    "unknown",
]
