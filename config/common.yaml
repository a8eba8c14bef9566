# Variants that any study or instance may use: each method with its own defaults.
all:
  variants:
    auto: {method: auto, label: Auto}
    barrier: {method: barrier, label: Interior point}
    barrier-whole: {method: barrier, iteration_limit: 200, label: Interior point}
    monolith: {method: monolith, label: Monolith}
    benders: {method: benders, label: Classic Benders}
    multicut: {method: multicut, label: Multi-cut}
    level: {method: level, label: Level set}
    trust-region: {method: trust-region, label: Trust region}
    multifidelity: {method: multifidelity, label: Multi-fidelity}
    nested: {method: nested, label: Nested Benders (ours), colour: "#6699CC"}
