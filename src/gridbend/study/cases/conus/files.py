"""Where the case's inputs lie, under the folders of downloads and of assumptions."""

_CASE = "conus-26/case_settings/26-zone"
_FOLDERS = {2030: "Inputs_p2", 2040: "Inputs_p4", 2050: "Inputs_p6"}
_EIA_REGIONS = "CAL CAR CENT FLA MIDA MIDW NE NW NY SE SW TEN TEX"


def _by_period(name: str) -> dict[int, str]:
    inputs = f"{_CASE}/example-genx-inputs/base_52_week/Inputs"
    return {period: f"{inputs}/{folder}/{name}" for period, folder in _FOLDERS.items()}


CAPS = _by_period("CO2_cap.csv")
DEMAND = _by_period("Load_data.csv")
FUELS = _by_period("Fuels_data.csv.gz")
RESOURCES = _by_period("Generators_data.csv")
CORRIDORS = _by_period("Network.csv")[2030]  # the later periods repeat it
HYDRO = f"{_CASE}/CONUS_extra_inputs/regional_existing_hydro_profiles.csv"
HYDRO_REGIONS = f"{_CASE}/settings-atb2023/model_definition.yml"
GENERATION = {
    region: f"us-generation/csv/Eia_Hourly/Latest/{region}_master.csv"
    for region in _EIA_REGIONS.split()
}

DOWNLOADS = (
    *CAPS.values(),
    *DEMAND.values(),
    *FUELS.values(),
    *RESOURCES.values(),
    CORRIDORS,
    HYDRO,
    HYDRO_REGIONS,
    *GENERATION.values(),
)

ZONES = "conus_zones.csv"
TECHNOLOGIES = "conus_technologies.csv"
