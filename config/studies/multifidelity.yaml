# Mitchell et al.: multi-fidelity Benders decomposition.
all:
  variants:
    # The paper's cuts come from vertices.
    benders-vertex: {like: benders, options: &vertex {block_solver: simplex}}
    multifidelity-vertex: {like: multifidelity, options: *vertex}
    monolith-root:
      method: monolith
      options: {root: true, algorithm: hipo}
      limit_from: {variant: multifidelity-vertex, times: 20}
      label: Monolith
    bi-daily:
      method: multifidelity
      options: {fidelities: [daily, yearly], switch: converged, <<: *vertex}
      label: Daily, then yearly
      colour: "#DDAA33"
    bi-weekly:
      method: multifidelity
      options: {fidelities: [weekly, yearly], switch: converged, <<: *vertex}
      label: Weekly, then yearly
      colour: "#117733"
    bi-monthly:
      method: multifidelity
      options: {fidelities: [monthly, yearly], switch: converged, <<: *vertex}
      label: Monthly, then yearly
      colour: "#9467BD"
  instances:
    ieee6: {case: ieee, options: {grid: 6}, label: IEEE 6-bus, solve: &tight {gap: 1.0e-4}}
    ieee14: {case: ieee, options: {grid: 14}, label: IEEE 14-bus, solve: *tight}
    ieee24: {case: ieee, options: {grid: 24}, label: IEEE 24-bus, solve: *tight}
  studies:
    multifidelity:
      ieee: [ieee6, ieee14, ieee24]
      timed: ieee14
      classic: benders-vertex
      adaptive: multifidelity-vertex
      monolith: monolith-root
      bifidelity: [bi-daily, bi-weekly, bi-monthly]

default:
  instances:
    ieee6: &short {options: {days: 14, step_hours: 4}}
    # Two months are the fewest on which all four fidelities differ.
    ieee14: {options: {days: 60, step_hours: 4}}
    ieee24: *short

regional:
  instances:
    # A quarter of the paper's hours is the least that gives a verdict.
    ieee6: &quarter {options: {days: 92}}
    ieee14: *quarter
    ieee24: *quarter
  studies:
    # HiGHS does not finish the root of these MILPs, and no count can end it there.
    multifidelity: {replicated: [ieee6, ieee14], undivided: []}

headline:
  variants:
    # As in the paper, both get the same work.
    # The simplex is too slow on the year, so the interior point solves it, with plain cuts.
    multifidelity-plain: {like: multifidelity, options: &plain {price_unbuilt: false}}
    benders-plain: {like: benders, options: *plain, limit_from: {variant: multifidelity-plain, times: 1}}
  instances:
    nem-central: {<<: &nem {case: nem, memory_mb: 8000, solve: {work_limit: {units: 240}}}, label: NEM Central, options: {scenario: central}}
    nem-step-change: {<<: *nem, label: NEM Step Change, options: {scenario: step-change}, solve: {work_limit: {units: 480}}}
    nem-slow-change: {<<: *nem, label: NEM Slow Change, options: {scenario: slow-change}}
    nem-high-der: {<<: *nem, label: NEM High DER, options: {scenario: high-der}}
    nem-fast-change: {<<: *nem, label: NEM Fast Change, options: {scenario: fast-change}, solve: {work_limit: {units: 360}}}
  studies:
    multifidelity:
      ieee: []
      nem: [nem-central, nem-step-change, nem-slow-change, nem-high-der, nem-fast-change]
      timed: null
      classic: benders-plain
      adaptive: multifidelity-plain
      monolith: barrier-whole
      undivided: [nem-central, nem-slow-change, nem-high-der] # the others have not been run
      bifidelity: []

paper:
  instances:
    nem-central: {<<: &full {case: nem, solve: {<<: *tight, work_limit: {units: 10000}}}, label: NEM Central, options: {scenario: central}}
    nem-step-change: {<<: *full, label: NEM Step Change, options: {scenario: step-change}}
    nem-slow-change: {<<: *full, label: NEM Slow Change, options: {scenario: slow-change}}
    nem-high-der: {<<: *full, label: NEM High DER, options: {scenario: high-der}}
    nem-fast-change: {<<: *full, label: NEM Fast Change, options: {scenario: fast-change}}
  studies:
    multifidelity:
      nem: [nem-central, nem-step-change, nem-slow-change, nem-high-der, nem-fast-change]
      replicated: [ieee6, ieee14, ieee24, nem-central, nem-step-change, nem-slow-change, nem-high-der, nem-fast-change]
