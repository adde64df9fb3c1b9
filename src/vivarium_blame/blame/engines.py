"""The engines' names, as they stand in results and after ``--engine``."""

LIFETABLE, STRATIFIED, MICROSIM = "lifetable", "stratified", "microsim"

ENGINES = (LIFETABLE, STRATIFIED, MICROSIM)
LIFE_TABLES = (LIFETABLE, STRATIFIED)
"""The engines that sample nobody. They are solved once in each input draw, and have no Monte Carlo error."""

ENGINE_NAMES = {
    LIFETABLE: "classical life table",
    STRATIFIED: "stratified life table",
    MICROSIM: "microsimulation",
}
