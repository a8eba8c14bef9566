"""When capacity is in service, and what yearly payments are worth today."""

import math
from itertools import accumulate

from gridbend.inputs.tree.spec import Option, TreeSpec


class Horizon:
    """Each year's costs fall due at its start, and today is the start of the first stage."""

    def __init__(self, spec: TreeSpec) -> None:
        self._stages, self._factor = spec.stages, 1 / (1 + spec.discount_rate)
        self._starts = [0.0, *accumulate(stage.years for stage in spec.stages)]

    def discounted_years(self, stage: int) -> float:
        years, factor = self._stages[stage].years, self._factor
        worth = years if factor == 1 else (1 - factor**years) / (1 - factor)
        return float(worth * factor ** self._starts[stage])

    def in_service(self, option: Option, decided: int) -> list[int]:
        """The stages that start within the lifetime of what is decided at a stage."""
        first = decided + option.lead_time
        return [
            stage
            for stage in range(first, len(self._stages))
            if self._starts[stage] - self._starts[first] < (option.lifetime or math.inf) - 1e-9
        ]

    def is_on_offer(self, option: Option, stage: int) -> bool:
        useful = any(self._stages[later].operated for later in self.in_service(option, stage))
        return useful and (option.stages is None or stage in option.stages)

    def payments(self, option: Option, decided: int) -> float:
        """The worth of paying one unit of the option's cost."""
        if option.paid == "once":
            return float(self._factor ** self._starts[decided])
        stages = self.in_service(option, decided)
        first = decided if option.paid == "from_decision" else stages[0]
        return sum(map(self.discounted_years, range(first, stages[-1] + 1)))
