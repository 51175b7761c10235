"""MATPOWER's names for the columns of a case, and which of them the DC model uses."""


def _numbered(names: str, first: int = 1) -> dict[str, int]:
    return {name: number for number, name in enumerate(names.split(), first)}


# What each idx_ function returns, in its order, which is not always that of the columns.
INDEX_FUNCTIONS = {
    "idx_bus": _numbered("PQ PV REF NONE")
    | _numbered("BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN LAM_P LAM_Q MU_VMAX MU_VMIN"),
    "idx_brch": _numbered("F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS")
    | _numbered("PF QF PT QT MU_SF MU_ST", 14)
    | _numbered("ANGMIN ANGMAX", 12)
    | _numbered("MU_ANGMIN MU_ANGMAX", 20),
    "idx_gen": _numbered("GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN")
    | _numbered("MU_PMAX MU_PMIN MU_QMAX MU_QMIN", 22)
    | _numbered("PC1 PC2 QC1MIN QC1MAX QC2MIN QC2MAX RAMP_AGC RAMP_10 RAMP_30 RAMP_Q APF", 11),
    "idx_cost": _numbered("PW_LINEAR POLYNOMIAL") | _numbered("MODEL STARTUP SHUTDOWN NCOST COST"),
}
NAMES = {name: number for names in INDEX_FUNCTIONS.values() for name, number in names.items()}


def _from_zero(names: str) -> dict[str, int]:
    return {name: NAMES[name] - 1 for name in names.split()}


USED = {
    "bus": _from_zero("BUS_I BUS_TYPE PD GS BUS_AREA"),
    "gen": _from_zero("GEN_BUS GEN_STATUS PMAX PMIN"),
    "branch": _from_zero("F_BUS T_BUS BR_X RATE_A TAP SHIFT BR_STATUS"),
    "dcline": {"F_BUS": 0, "T_BUS": 1, "BR_STATUS": 2, "PMIN": 9, "PMAX": 10},
}
DC_LOSSES = slice(15, 17)  # LOSS0 and LOSS1


def is_used(matrix: str, column: int) -> bool:
    """Whether a column, counted from 0, can change a result."""
    if matrix == "gencost":
        return column + 1 not in (NAMES["STARTUP"], NAMES["SHUTDOWN"])
    return matrix not in USED or column in USED[matrix].values()
