"""The files that the NEM case reads."""

TRACES = "nem-traces-2010/data"
ISP = "nem-isp-2024/example_output/6.0"

# The ISP splits its fleet by status, and names each part's two tables differently.
FLEET = {
    "existing_generators_summary": "maximum_capacity_existing_generators",
    "committed_generators_summary": "maximum_capacity_committed_generators",
    "anticipated_projects_summary": "maximum_capacity_anticipated_projects",
}
FLEET_SUFFIX = "existing_committed_anticipated_additional_generators"
BATTERIES = "maximum_capacity_existing_committed_and_anticipated_batteries"

_BY_SCENARIO = (
    "coal_prices",
    "gas_prices",
    "electrification",
    "rooftop_pv_capacity",
    "rooftop_pv_energy",
)
_ISP_SCENARIOS = ("progressive_change", "step_change", "green_energy_exports")
_COST_PATHS = ("current_policies", "global_nze_post_2050", "global_nze_by_2050", "pumped_hydro")
_RUNNING = ("heat_rates", "variable_opex", "emissions_intensity")

_ISP_TABLES = (
    *FLEET,
    *FLEET.values(),
    BATTERIES,
    "expected_closure_years",
    "liquid_fuel_prices",
    "fixed_opex_new_entrants",
    "lead_time_and_project_life",
    "initial_build_limits",
    "build_limits_phes",
    *(f"{table}_{plant}" for table in _RUNNING for plant in (FLEET_SUFFIX, "new_entrants")),
    *(f"{table}_{scenario}" for table in _BY_SCENARIO for scenario in _ISP_SCENARIOS),
    *(f"build_costs_{path}" for path in _COST_PATHS),
    *(f"{kind}_capacity_factors" for kind in ("wind_high", "wind_medium", "solar_pv")),
    *(f"hydro_inflows_{scheme}" for scheme in ("tas", "snowy", "qld_and_vic")),
)

DOWNLOADS: tuple[str, ...] = (
    *(f"{TRACES}/{name}" for name in ("demand2010.data", "wind2010.csv", "pv2010.csv")),
    *(f"{ISP}/{table}.csv" for table in _ISP_TABLES),
)

_SUBJECTS = ("scenarios", "regions", "zones", "technologies", "links", "inflows", "pumped")
ASSUMPTIONS: tuple[str, ...] = ("nem.csv", *(f"nem_{subject}.csv" for subject in _SUBJECTS))
