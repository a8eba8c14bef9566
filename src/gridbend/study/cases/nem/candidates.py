"""Plant that may be built, in whole units."""

import pandas as pd

from gridbend.study.cases.nem.sources import Sources

# By the name of its table of capacity factors: a zone's technology, and the column of its limit.
FARMS = {
    "wind_high": ("Wind", "Wind generation total limits (MW)_High"),
    "wind_medium": ("Wind", "Wind generation total limits (MW)_Medium"),
    "solar_pv": ("Large scale Solar PV", "Solar PV plus Solar thermal Limits (MW)_Solar"),
}


def candidates(sources: Sources, few: bool) -> pd.DataFrame:
    """List the sites. `few` leaves out the technologies that only refine another."""
    technologies = sources.assumed("technologies")
    technologies["capital_cost"] = _yearly_costs(sources, technologies)
    if few:
        technologies = technologies[technologies["kept_by_region"]]
    in_zones = technologies["carrier"].isin(["wind", "solar"])
    stores = technologies["hours"].notna()
    sites = pd.concat(
        [
            _thermal(sources, technologies[~in_zones & ~stores]),
            _farms(sources),
            _storage(sources, technologies[stores]),
        ]
    ).join(technologies[["carrier", "unit_mw", "capital_cost"]], on="built_as", how="inner")
    sites["p_nom_max"] = sites["limit"] // sites["unit_mw"] * sites["unit_mw"]
    sites = sites.drop(columns=["built_as", "limit"]).rename(columns={"unit_mw": "p_nom_mod"})
    sites = sites[sites["p_nom_max"] != 0].assign(p_nom=0.0, p_nom_extendable=True)
    sites["technology"] = "new " + sites["technology"]
    return sites.set_axis(sites["zone"].fillna(sites["bus"]) + " " + sites["technology"])


def _yearly_costs(sources: Sources, technologies: pd.DataFrame) -> pd.Series:
    """Return AUD per MW and year."""

    def by_technology(values: pd.Series) -> pd.Series:
        # The tables do not agree on the capitals in names.
        return technologies.index.to_series().str.lower().map(values.rename(str.lower))

    build = pd.concat(
        [
            sources.forecast("build_costs", "build_costs"),
            sources.forecast("build_costs_pumped_hydro"),
        ]
    )
    life = by_technology(sources.isp("lead_time_and_project_life")["Economic life (years) 5"])
    # The first column is the base cost, before factors for location.
    fixed = by_technology(sources.isp("fixed_opex_new_entrants").iloc[:, 0])
    overnight = by_technology(build) + technologies["connection_aud_per_kw"]
    return 1e3 * (overnight * sources.annuity(life) + fixed)


def _in_each_region(sources: Sources, technologies: pd.DataFrame) -> pd.DataFrame:
    names = ["bus", "technology"]
    sites = pd.MultiIndex.from_product([sources.regions.index, technologies.index], names=names)
    table = sites.to_frame(index=False)
    limit = table["technology"].map(technologies["region_limit_mw"])
    return table.assign(built_as=table["technology"], limit=limit)


def _thermal(sources: Sources, technologies: pd.DataFrame) -> pd.DataFrame:
    sites = _in_each_region(sources, technologies)
    name = sites["technology"]
    tables = ("heat_rates", "variable_opex", "emissions_intensity")
    keys = pd.DataFrame(dict.fromkeys(tables, name))
    keys["fuel"] = sites["bus"] + " new " + name.str.split().str[0]
    return sites.join(sources.running_costs("new_entrants", keys))


def _storage(sources: Sources, technologies: pd.DataFrame) -> pd.DataFrame:
    sites = _in_each_region(sources, technologies)
    sites["max_hours"] = sites["technology"].map(technologies["hours"])
    limits = sources.isp("build_limits_phes").groupby("Region").sum(numeric_only=True)
    for name, hours in technologies.loc[technologies["carrier"] == "pumped hydro", "hours"].items():
        column = f"Pumped Hydro Energy Storage (PHES) limits (MW)_{hours:.0f}hrs storage"
        sites.loc[sites["technology"] == name, "limit"] = sites["bus"].map(limits[column])
    return sites


def _farms(sources: Sources) -> pd.DataFrame:
    zones = sources.isp("initial_build_limits")
    return pd.concat(
        pd.DataFrame(
            {
                "bus": zones["Region"],
                "zone": zones.index.to_series(),
                "technology": kind.replace("_", " "),
                "built_as": technology,
                "limit": zones[limit],
                "weather": kind.split("_")[0],
                "polygon": sources.assumed("zones")["polygon"],
                "capacity_factor": sources.capacity_factors(kind),
            },
            index=zones.index,
        )
        for kind, (technology, limit) in FARMS.items()
    )
