"""Read the NEM's source tables and assumptions for one scenario."""

from pathlib import Path

import pandas as pd

from gridbend._util.errors import InputError, unknown
from gridbend.study.cases.nem.inputs import ISP, TRACES

HOURS = pd.date_range("2010-01-01", periods=8760, freq="h", name="snapshot")
GJ_PER_MWH = 3.6


class Sources:
    """The tables under a resources folder, each indexed by its first column."""

    def __init__(self, resources: Path, scenario: str) -> None:
        self.resources = resources
        self.values = self._read("assumptions/nem.csv", index_col=0)["value"]
        self.regions = self.assumed("regions")
        scenarios = self.assumed("scenarios")
        if scenario not in scenarios.index:
            raise InputError(f"nem_scenarios.csv: {unknown('scenario', scenario, scenarios.index)}")
        self.scenario = scenarios.loc[scenario]
        self.year = int(self.values["year"])

    def assumed(self, subject: str) -> pd.DataFrame:
        return self._read(f"assumptions/nem_{subject}.csv", index_col=0).drop(columns="reason")

    def isp(self, table: str) -> pd.DataFrame:
        return self._read(f"downloads/{ISP}/{table}.csv", index_col=0)

    def forecast(self, table: str, choice: str | None = None) -> pd.Series:
        """Read the model year's column, from the variant of a table that the scenario chooses."""
        name = f"{table}_{self.scenario[choice]}" if choice else table
        years = self.isp(name)
        label = f"{self.year - 1}-{self.year % 100:02}"
        if label not in years:
            raise InputError(f"nem.csv asks for year {self.year}, but {name}.csv has no {label}")
        return years[label]

    def demand(self) -> pd.DataFrame:
        """Return hourly MW by region in 2010."""
        # Date and time come first, and a price follows each demand.
        columns = {2: "NSW", 4: "QLD", 6: "SA", 10: "TAS", 12: "VIC"}
        table = self._trace("demand2010.data", rows=2 * len(HOURS), sep=r"\s+", usecols=[*columns])
        hourly = table.to_numpy().reshape(len(HOURS), 2, -1).mean(axis=1)
        return pd.DataFrame(hourly, HOURS, list(columns.values()))

    def weather(self) -> pd.DataFrame:
        """Return hourly output per MW, by 'wind' or 'solar' and the polygon's number."""
        traces = {}
        for kind, name in (("wind", "wind2010.csv"), ("solar", "pv2010.csv")):
            table = self._trace(name, rows=len(HOURS))
            # An hour below zero would force a farm to draw power, and no plan would be feasible.
            traces[kind] = pd.DataFrame(table.to_numpy().clip(min=0), HOURS, table.columns + 1)
        return pd.concat(traces, axis="columns")

    def inflow(self) -> pd.DataFrame:
        """Return hourly MW by region, level within each month."""
        monthly = self.isp("hydro_inflows_qld_and_vic")
        for scheme in ("tas", "snowy"):
            monthly.loc[scheme] = self.isp(f"hydro_inflows_{scheme}").drop("Dry").mean()
        shares = self.assumed("inflows")
        shared = monthly.loc[shares.index].mul(shares["share"].to_numpy(), axis="index")
        gwh = shared.groupby(shares["region"].to_numpy()).sum(skipna=False).T
        by_hour = gwh.loc[HOURS.month_name().str[:3]].set_axis(HOURS)
        return 1e3 * by_hour.div(24 * HOURS.days_in_month.to_numpy(), axis="index")

    def running_costs(self, suffix: str, keys: pd.DataFrame) -> pd.DataFrame:
        """Look up cost, efficiency and t CO2 per MWh of fuel in the ISP's tables."""

        def look_up(table: str) -> pd.Series:
            return keys[table].map(self.isp(f"{table}_{suffix}").iloc[:, -1])

        prices = pd.concat(
            [
                self.forecast("coal_prices", "fuel_prices"),
                self.forecast("gas_prices", "fuel_prices"),
                # Its rows, one per scenario, are all the same.
                self.forecast("liquid_fuel_prices").head(1).set_axis(["Liquid Fuel"]),
            ]
        )
        heat_rate = look_up("heat_rates")
        efficiency = GJ_PER_MWH / heat_rate
        tonnes = look_up("emissions_intensity") / 1e3
        fuel_cost = heat_rate * keys["fuel"].map(prices)
        carbon_cost = tonnes * self.scenario["carbon_aud_per_t"]
        return pd.DataFrame(
            {
                "marginal_cost": look_up("variable_opex") + fuel_cost + carbon_cost,
                "efficiency": efficiency,
                "co2": tonnes * efficiency,
                "p_max_pu": self.values["thermal_availability"],
            }
        )

    def capacity_factors(self, kind: str) -> pd.Series:
        """Average each zone over the ISP's reference years; NaN where it allows no such farm."""
        # The single years are in percent, but their mean is a fraction.
        return pd.to_numeric(self.isp(f"{kind}_capacity_factors").iloc[:, -1], errors="coerce")

    def annuity(self, life: pd.Series | float) -> pd.Series | float:
        rate = self.values["discount_rate"]
        return rate / (1 - (1 + rate) ** -life) if rate else 1 / life

    def _trace(self, name: str, rows: int, **layout: object) -> pd.DataFrame:
        table = self._read(f"downloads/{TRACES}/{name}", comment="#", header=None, **layout)
        if len(table) != rows or table.isna().any(axis=None):
            raise InputError(f"{name} has {len(table.dropna()):,} complete rows, not {rows:,}")
        return table

    def _read(self, path: str, **layout: object) -> pd.DataFrame:
        file = self.resources / path
        if not file.is_file():
            raise InputError(f"the NEM case needs {file}, which does not exist")
        return pd.read_csv(file, **layout)
