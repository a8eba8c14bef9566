"""The files that the UK case reads."""

from gridbend.study.cases.multihorizon.options import UNCERTAINTY

ONE_NODE = "uk-single-node/serial/data"
ZONES = "uk-zones-2012/model_config"

SERIES = {"onshore wind": "wind_onshore", "offshore wind": "wind_offshore", "solar": "pv_csi_farm"}
FLEET = ("netssys_2011", "pv_2014", "hydro")

DOWNLOADS: tuple[str, ...] = (
    f"{ONE_NODE}/df_inv_params_P.csv",
    *(f"{ONE_NODE}/df_oper_params_{part}.csv" for part in "BDGOR"),
    *(f"{ONE_NODE}/df_unc_params_case{case}.csv" for case in range(4)),
    f"{ZONES}/metadata.yaml",
    f"{ZONES}/locations/transmission_grid_2013.yaml",
    *(f"{ZONES}/locations/locations_{name}.yaml" for name in (*FLEET, "wind_pv_2050")),
    *(f"{ZONES}/data/{name}_r.csv" for name in ("demand", *SERIES.values())),
)
ASSUMPTIONS: tuple[str, ...] = ("uk.csv", "uk_regions.csv", "uk_technologies.csv", UNCERTAINTY)
