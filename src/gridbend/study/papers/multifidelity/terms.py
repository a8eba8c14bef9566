"""The paper's fidelities and kinds of asset."""

FIDELITIES = ("daily", "weekly", "monthly", "yearly")
DAYS = {"daily": 1, "weekly": 7, "monthly": 30}
KINDS = ("Lines", "Generators", "Renewables", "Storage")
MILLION = 1e6


def kind_of(component: str, carrier: str) -> str | None:
    """One of `KINDS`, or None for the generators that stand for unserved demand."""
    if component in ("Line", "Link", "Transformer"):
        return "Lines"
    if component in ("StorageUnit", "Store"):
        return "Storage"
    if carrier == "unserved":
        return None
    weather = "wind" in carrier.lower() or "solar" in carrier.lower()
    return "Renewables" if weather else "Generators"
