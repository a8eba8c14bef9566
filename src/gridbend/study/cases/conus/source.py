"""Read the GenX case that PowerGenome made."""

from pathlib import Path

import numpy as np
import pandas as pd

from gridbend._util.errors import InputError, some
from gridbend.study.cases.conus import files
from gridbend.study.cases.conus.weather import read_shapes
from gridbend.study.cases.multiperiod import PARAMETERS
from gridbend.study.cases.multiperiod.system import HOURS, MultiPeriodSystem, read_assumptions
from gridbend.study.cases.totals import check_total

CORRIDOR_COUNT = 57


def read_system(resources: Path) -> MultiPeriodSystem:
    """Read all 26 zones, hours and resources."""
    downloads = resources / "downloads"
    missing = [downloads / name for name in files.DOWNLOADS if not (downloads / name).is_file()]
    if missing:
        raise InputError(f"the CONUS case lacks the downloads {some(missing, 2)}")
    zones = read_assumptions(resources, files.ZONES)
    technologies = read_assumptions(resources, files.TECHNOLOGIES)
    battery_hours = read_assumptions(resources, PARAMETERS).loc["battery_hours", "value"]

    caps = {p: pd.read_csv(downloads / name, index_col=0) for p, name in files.CAPS.items()}
    codes = next(iter(caps.values()))["Network_zones"]  # such as z1, by zone
    check_total("number of zones", len(zones.index.intersection(codes.index)), len(codes), 0)
    demand = {p: _demand(downloads / name, codes) for p, name in files.DEMAND.items()}
    plant = {p: _resources(downloads, p, technologies, battery_hours) for p in files.RESOURCES}
    return MultiPeriodSystem(
        zones=zones.loc[codes.index, ["x", "y"]],
        demand=pd.concat(demand, axis=1, names=["period", "zone"]),
        shapes=read_shapes(downloads, zones),
        resources=pd.concat(plant, names=["period", "name"]),
        corridors=_corridors(downloads / files.CORRIDORS),
        caps=pd.Series({p: 1e6 * table["CO_2_Max_Mtons_1"].sum() for p, table in caps.items()}),
    )


def _demand(path: Path, codes: pd.Series) -> pd.DataFrame:
    source = pd.read_csv(path).reindex(range(HOURS))
    return source["Load_MW_" + codes].set_axis(codes.index, axis=1).astype(float)


def _corridors(path: Path) -> pd.DataFrame:
    source = pd.read_csv(path)
    check_total("number of corridors", len(source), CORRIDOR_COUNT, tolerance=0)
    ends = source["transmission_path_name"].str.split("_to_", expand=True)
    return pd.DataFrame(
        {
            "zone0": ends[0],
            "zone1": ends[1],
            "capacity": source["Line_Max_Flow_MW"],
            "limit": source["Line_Max_Reinforcement_MW"],
            "loss": source["Line_Loss_Percentage"],  # a fraction, despite its name
            "annuity": source["Line_Reinforcement_Cost_per_MWyr"],
        }
    )


def _resources(
    downloads: Path, period: int, technologies: pd.DataFrame, battery_hours: float
) -> pd.DataFrame:
    source = pd.read_csv(downloads / files.RESOURCES[period], index_col="Resource")
    unlisted = set(source["technology"]) - set(technologies.index)
    if unlisted:
        raise InputError(f"{files.TECHNOLOGIES} lacks the technologies {some(sorted(unlisted))}")
    assumed = technologies.loc[source["technology"]].set_axis(source.index)
    # The first row holds t/MMBtu, and the others a price that is the same all year.
    fuels = pd.read_csv(downloads / files.FUELS[period], nrows=2)
    fuel = source["Fuel"].fillna("None")
    content, price = fuel.map(fuels.iloc[0]), fuel.map(fuels.iloc[1])

    new = source["New_Build"] == 1
    heat_rate, existing = source["Heat_Rate_MMBTU_per_MWh"], source["Existing_Cap_MW"]
    hours = (source["Existing_Cap_MWh"] / existing).where(existing > 0, 0.0)
    hours = hours.mask(new & (source["STOR"] == 1), battery_hours)
    hours = hours.mask(source["HYDRO"] == 1, source["Hydro_Energy_to_Power_Ratio"])
    running = source["Var_OM_Cost_per_MWh"] + source["Var_OM_Cost_per_MWh_In"]
    return pd.DataFrame(
        {
            "zone": source["region"],
            "carrier": assumed["carrier"],
            "new": new,
            "capacity": existing.mask(new, source["Max_Cap_MW"].replace(-1, np.inf)),
            "annuity": source["Inv_Cost_per_MWyr"] + hours * source["Inv_Cost_per_MWhyr"],
            "fixed_cost": source["Fixed_OM_Cost_per_MWyr"]
            + hours * source["Fixed_OM_Cost_per_MWhyr"],
            "marginal_cost": running + heat_rate * price,
            "emission_rate": heat_rate * content,
            "capacity_factor": source["variable_CF"],
            "unit": source["Cap_Size"].where(source["THERM"] == 1, 0.0),
            "minimum": assumed["minimum_output_pu"],
            "ramp": source["Ramp_Up_Percentage"],
            "start_cost": source["Start_Cost_per_MW"] + source["Start_Fuel_MMBTU_per_MW"] * price,
            "up_time": source["Up_Time"],
            "down_time": source["Down_Time"],
            "hours": hours,
            "efficiency": source["Eff_Up"],
        }
    )
