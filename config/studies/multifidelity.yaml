# Mitchell et al.: multi-fidelity Benders decomposition.
all:
  variants:
    monolith-root:
      method: monolith
      options: {root: true, algorithm: hipo}
      work_limit: {branch_nodes: 1000}
      label: Monolith
    bi-daily:
      method: multifidelity
      options: {fidelities: [daily, yearly], switch: converged}
      label: Daily, then yearly
      colour: "#DDAA33"
    bi-weekly:
      method: multifidelity
      options: {fidelities: [weekly, yearly], switch: converged}
      label: Weekly, then yearly
      colour: "#117733"
    bi-monthly:
      method: multifidelity
      options: {fidelities: [monthly, yearly], switch: converged}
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
      classic: benders
      adaptive: multifidelity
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
    # The IEEE grids have all 8,760 hours, and run until their gaps close.
    nem-central:
      <<: &nem {case: nem, solve: {gap: 1.0e-3, iteration_limit: 300}}
      label: NEM Central
      options: {scenario: central, <<: &cut {weeks: 9, step_hours: 6, sites: region}}
    nem-step-change: {<<: *nem, label: NEM Step Change, options: {scenario: step-change, <<: *cut}}
    nem-slow-change: {<<: *nem, label: NEM Slow Change, options: {scenario: slow-change, <<: *cut}}
    nem-high-der: {<<: *nem, label: NEM High DER, options: {scenario: high-der, <<: *cut}}
    nem-fast-change: {<<: *nem, label: NEM Fast Change, options: {scenario: fast-change, <<: *cut}}
  studies:
    multifidelity:
      nem: &five [nem-central, nem-step-change, nem-slow-change, nem-high-der, nem-fast-change]
      bifidelity: []
      # HiGHS does not finish the root of a year's MILP, and no count can end it there.
      monolith: barrier-whole

headline:
  instances:
    # The paper's classic Benders makes at most seven iterations here.
    nem-central: {case: nem, label: NEM Central, options: {scenario: central}, solve: {iteration_limit: 7}}
  studies:
    multifidelity: {ieee: [], nem: [nem-central], timed: null, bifidelity: [], monolith: barrier-whole}

paper:
  instances:
    nem-central: {<<: &full {case: nem, solve: {<<: *tight, work_limit: {simplex_pivots: 100000000}}}, label: NEM Central, options: {scenario: central}}
    nem-step-change: {<<: *full, label: NEM Step Change, options: {scenario: step-change}}
    nem-slow-change: {<<: *full, label: NEM Slow Change, options: {scenario: slow-change}}
    nem-high-der: {<<: *full, label: NEM High DER, options: {scenario: high-der}}
    nem-fast-change: {<<: *full, label: NEM Fast Change, options: {scenario: fast-change}}
  studies:
    multifidelity: {nem: *five}
