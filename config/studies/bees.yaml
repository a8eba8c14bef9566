# MacRae et al.: the Bee-Benders hybrid. All cells of an instance get the same limit on the work of one core.
all:
  variants:
    single-tree: {method: single-tree, label: Single tree (ours), colour: "#CC6677"}
    bees: {method: bees, label: Hybrid (ours), colour: "#999933"}
    # Every other variant runs as published. Of four simulated cores, the tree has one.
    single-tree-paper: {method: single-tree, label: Single tree, options: &tree {fractional: false, rounding: false, tightening: false}}
    bees-paper: {method: bees, label: Hybrid, options: &paper {<<: *tree, extra_cores: 3}}
    # Table 3. The simplex is slow on these blocks, and takes far longer than its work says.
    single-tree-barrier: {method: single-tree, label: Benders, options: {<<: *tree, block_solver: barrier}}
    bees-1-2-10-5: {method: bees, label: Hybrid, options: &hybrid {<<: *paper, block_solver: barrier}}
    bees-alone-1-2-10-5: {method: bees-alone, label: Bees alone, options: &alone {extra_cores: 3, block_solver: barrier}}
    bees-1-2-30-10: {method: bees, label: Hybrid, options: {<<: *hybrid, nre: 30, nrb: 10}}
    bees-alone-1-2-30-10: {method: bees-alone, label: Bees alone, options: {<<: *alone, nre: 30, nrb: 10}}
    bees-2-3-10-5: {method: bees, label: Hybrid, options: {<<: *hybrid, ne: 2, nb: 3}}
    bees-alone-2-3-10-5: {method: bees-alone, label: Bees alone, options: {<<: *alone, ne: 2, nb: 3}}
    # The parameter sets of the paper's Table 2.
    tune-1-2-10-5: {method: bees, options: {<<: *paper, ne: 1, nb: 2, nre: 10, nrb: 5, ngh: 10}}
    tune-1-2-20-10: {method: bees, options: {<<: *paper, ne: 1, nb: 2, nre: 20, nrb: 10, ngh: 10}}
    tune-1-2-20-15: {method: bees, options: {<<: *paper, ne: 1, nb: 2, nre: 20, nrb: 15, ngh: 10}}
    tune-1-2-30-10: {method: bees, options: {<<: *paper, ne: 1, nb: 2, nre: 30, nrb: 10, ngh: 10}}
    tune-1-2-30-15: {method: bees, options: {<<: *paper, ne: 1, nb: 2, nre: 30, nrb: 15, ngh: 10}}
    tune-1-2-30-20: {method: bees, options: {<<: *paper, ne: 1, nb: 2, nre: 30, nrb: 20, ngh: 10}}
    tune-1-3-10-5: {method: bees, options: {<<: *paper, ne: 1, nb: 3, nre: 10, nrb: 5, ngh: 10}}
    tune-1-3-20-10: {method: bees, options: {<<: *paper, ne: 1, nb: 3, nre: 20, nrb: 10, ngh: 10}}
    tune-1-3-20-15: {method: bees, options: {<<: *paper, ne: 1, nb: 3, nre: 20, nrb: 15, ngh: 10}}
    tune-1-3-30-10: {method: bees, options: {<<: *paper, ne: 1, nb: 3, nre: 30, nrb: 10, ngh: 10}}
    tune-1-3-30-15: {method: bees, options: {<<: *paper, ne: 1, nb: 3, nre: 30, nrb: 15, ngh: 10}}
    tune-1-3-30-20: {method: bees, options: {<<: *paper, ne: 1, nb: 3, nre: 30, nrb: 20, ngh: 10}}
    tune-1-3-30-25: {method: bees, options: {<<: *paper, ne: 1, nb: 3, nre: 30, nrb: 25, ngh: 10}}
    tune-1-4-10-5: {method: bees, options: {<<: *paper, ne: 1, nb: 4, nre: 10, nrb: 5, ngh: 10}}
    tune-1-4-20-10: {method: bees, options: {<<: *paper, ne: 1, nb: 4, nre: 20, nrb: 10, ngh: 10}}
    tune-1-4-20-15: {method: bees, options: {<<: *paper, ne: 1, nb: 4, nre: 20, nrb: 15, ngh: 10}}
    tune-1-4-30-10: {method: bees, options: {<<: *paper, ne: 1, nb: 4, nre: 30, nrb: 10, ngh: 10}}
    tune-1-4-30-15: {method: bees, options: {<<: *paper, ne: 1, nb: 4, nre: 30, nrb: 15, ngh: 10}}
    tune-1-4-30-20: {method: bees, options: {<<: *paper, ne: 1, nb: 4, nre: 30, nrb: 20, ngh: 10}}
    tune-1-4-30-25: {method: bees, options: {<<: *paper, ne: 1, nb: 4, nre: 30, nrb: 25, ngh: 10}}
    tune-2-3-10-5: {method: bees, options: {<<: *paper, ne: 2, nb: 3, nre: 10, nrb: 5, ngh: 10}}
    tune-2-3-20-5: {method: bees, options: {<<: *paper, ne: 2, nb: 3, nre: 20, nrb: 5, ngh: 10}}
    tune-2-3-20-10: {method: bees, options: {<<: *paper, ne: 2, nb: 3, nre: 20, nrb: 10, ngh: 10}}
    tune-2-3-20-15: {method: bees, options: {<<: *paper, ne: 2, nb: 3, nre: 20, nrb: 15, ngh: 10}}
    tune-2-3-30-10: {method: bees, options: {<<: *paper, ne: 2, nb: 3, nre: 30, nrb: 10, ngh: 10}}
    tune-2-3-30-15: {method: bees, options: {<<: *paper, ne: 2, nb: 3, nre: 30, nrb: 15, ngh: 10}}
    tune-2-3-30-20: {method: bees, options: {<<: *paper, ne: 2, nb: 3, nre: 30, nrb: 20, ngh: 10}}
    tune-3-4-10-5: {method: bees, options: {<<: *paper, ne: 3, nb: 4, nre: 10, nrb: 5, ngh: 10}}
    tune-3-4-20-5: {method: bees, options: {<<: *paper, ne: 3, nb: 4, nre: 20, nrb: 5, ngh: 10}}
    tune-3-4-20-10: {method: bees, options: {<<: *paper, ne: 3, nb: 4, nre: 20, nrb: 10, ngh: 10}}
    tune-3-4-20-15: {method: bees, options: {<<: *paper, ne: 3, nb: 4, nre: 20, nrb: 15, ngh: 10}}
    tune-3-4-30-10: {method: bees, options: {<<: *paper, ne: 3, nb: 4, nre: 30, nrb: 10, ngh: 10}}
    tune-3-4-30-15: {method: bees, options: {<<: *paper, ne: 3, nb: 4, nre: 30, nrb: 15, ngh: 10}}
    tune-3-4-30-20: {method: bees, options: {<<: *paper, ne: 3, nb: 4, nre: 30, nrb: 20, ngh: 10}}
  studies:
    bees:
      pairs:
        bees-1-2-10-5: bees-alone-1-2-10-5
        bees-1-2-30-10: bees-alone-1-2-30-10
        bees-2-3-10-5: bees-alone-2-3-10-5
      compared: [bees-1-2-10-5]
      tree: single-tree-barrier
      monolith: monolith
      seeds: 3

default:
  variants:
    # It checks the hybrid's proof, so it must finish.
    monolith-to-end: {method: monolith, label: Monolith, work_limit: {units: null}}
  instances:
    tep24-long-peak:
      label: IEEE 24-bus, long peak
      <<: &tep24 {case: tep_ieee, solve: {gap: 1.0e-4, work_limit: {units: 3}}}
      options: {<<: &tep24-model {grid: 24, growth: 4.5, snapshots: 4}, profile: long-peak, snapshots: 12}
    tep24-short-peak: {<<: *tep24, label: "IEEE 24-bus, short peak", options: {<<: *tep24-model, profile: short-peak}}
    tep24-summer: {<<: *tep24, label: "IEEE 24-bus, summer", options: {<<: *tep24-model, profile: summer}}
    tep24-winter: {<<: *tep24, label: "IEEE 24-bus, winter", options: {<<: *tep24-model, profile: winter}}
  studies:
    bees:
      tuning:
        instance: tep24-summer
        variants: [tune-1-2-10-5, tune-1-2-20-10, tune-2-3-10-5, tune-3-4-10-5]
      instances: [tep24-long-peak]
      monolith: monolith-to-end
      bands: [[tep24-long-peak, bees-1-2-10-5]]

regional:
  instances:
    garver: &garver
      <<: &published {case: tep, solve: {gap: 1.0e-6, work_limit: {units: 200}}}
      label: Garver
      options: {system: garver, circuits: 5}
    garver-fixed: &garver-fixed
      <<: *published
      label: Garver, fixed dispatch
      options: {system: garver, circuits: 5, fixed: true}
    ieee24-tep: &ieee24-tep {<<: *published, label: IEEE 24-bus, options: {system: ieee24}}
    brazil46: &brazil46 {<<: *published, label: Brazil, options: {system: brazil46}}
    brazil46-fixed: &brazil46-fixed
      <<: *published
      label: Brazil, fixed dispatch
      options: {system: brazil46, fixed: true}
    bus46-long-peak:
      <<: &short {case: tep, solve: {gap: 1.0e-4, work_limit: {units: 18}}}
      label: 46-bus, long peak
      options: {<<: &bus46 {system: brazil46, fixed: true, circuits: 5, profile: long-peak}, snapshots: 12}
    bus93-long-peak:
      <<: *short
      label: 93-bus, long peak
      # The paper's Table 3 reads this system's millions as thousands: see docs/study/cases/tep.md.
      options: {<<: &bus93 {system: colombia93, circuits: 4, circuit_price: 0.001, profile: long-peak}, snapshots: 12}
  studies:
    bees:
      <<: &long-peaks
        instances: [bus46-long-peak, bus93-long-peak]
        bands: [[bus46-long-peak, bees-1-2-10-5], [bus93-long-peak, bees-1-2-10-5]]
        monolith: barrier
      published: &optima {garver: 110, garver-fixed: 200, ieee24-tep: 152, brazil46: 72.870, brazil46-fixed: 154.420}
      exact: [single-tree]

headline:
  instances:
    bus46-long-peak: {<<: &minutes {case: tep, solve: {gap: 1.0e-4, work_limit: {units: 300}}}, label: "46-bus, long peak", options: *bus46}
    bus93-long-peak: {<<: *minutes, label: "93-bus, long peak", options: *bus93}
  studies:
    bees: *long-peaks

paper:
  instances:
    garver: *garver
    garver-fixed: *garver-fixed
    ieee24-tep: *ieee24-tep
    brazil46: *brazil46
    brazil46-fixed: {<<: *brazil46-fixed, solve: &hour {gap: 1.0e-6, work_limit: {units: 3600}, workers: 1}}
    colombia93: {case: tep, label: Colombia, options: {system: colombia93, circuits: 4}, solve: *hour}
    ieee24-tuning:
      case: tep
      label: IEEE 24-bus, long peak
      options: {system: ieee24, growth: 1.5, profile: long-peak, circuits: 4}
      solve: {gap: 1.0e-4, work_limit: {units: 1800}, workers: 1}
    bus46-long-peak:
      # One process does the work of all four simulated cores.
      <<: &hours {case: tep, solve: {gap: 1.0e-4, work_limit: {units: 14400}, time_limit: 136800, workers: 1}}
      label: 46-bus, long peak
      options: *bus46
    bus46-short-peak: {<<: *hours, label: "46-bus, short peak", options: {<<: *bus46, profile: short-peak}}
    bus46-summer: {<<: *hours, label: "46-bus, summer", options: {<<: *bus46, profile: summer}}
    bus46-winter: {<<: *hours, label: "46-bus, winter", options: {<<: *bus46, profile: winter}}
    bus93-long-peak: {<<: *hours, label: "93-bus, long peak", options: {<<: *bus93, profile: long-peak}}
    bus93-short-peak: {<<: *hours, label: "93-bus, short peak", options: {<<: *bus93, profile: short-peak}}
    bus93-summer: {<<: *hours, label: "93-bus, summer", options: {<<: *bus93, profile: summer}}
    bus93-winter: {<<: *hours, label: "93-bus, winter", options: {<<: *bus93, profile: winter}}
  studies:
    bees:
      instances:
        [bus46-long-peak, bus46-short-peak, bus46-summer, bus46-winter,
        bus93-long-peak, bus93-short-peak, bus93-summer, bus93-winter]
      compared: [bees-1-2-10-5, bees-1-2-30-10, bees-2-3-10-5]
      ours: {hybrid: bees, tree: single-tree}
      bands:
        - [bus46-long-peak, bees-1-2-10-5]
        - [bus46-short-peak, bees-1-2-10-5]
        - [bus46-summer, bees-1-2-10-5]
        - [bus46-winter, bees-1-2-10-5]
        - [bus93-long-peak, bees-1-2-10-5]
        - [bus93-short-peak, bees-1-2-10-5]
        - [bus93-short-peak, bees-1-2-30-10]
        - [bus93-summer, bees-1-2-10-5]
        - [bus93-winter, bees-1-2-10-5]
        - [bus93-winter, bees-1-2-30-10]
      published: {<<: *optima, colombia93: 562.417}
      tuning:
        instance: ieee24-tuning
        variants:
          [tune-1-2-10-5, tune-1-2-20-10, tune-1-2-20-15, tune-1-2-30-10, tune-1-2-30-15,
          tune-1-2-30-20, tune-1-3-10-5, tune-1-3-20-10, tune-1-3-20-15, tune-1-3-30-10,
          tune-1-3-30-15, tune-1-3-30-20, tune-1-3-30-25, tune-1-4-10-5, tune-1-4-20-10,
          tune-1-4-20-15, tune-1-4-30-10, tune-1-4-30-15, tune-1-4-30-20, tune-1-4-30-25,
          tune-2-3-10-5, tune-2-3-20-5, tune-2-3-20-10, tune-2-3-20-15, tune-2-3-30-10,
          tune-2-3-30-15, tune-2-3-30-20, tune-3-4-10-5, tune-3-4-20-5, tune-3-4-20-10,
          tune-3-4-20-15, tune-3-4-30-10, tune-3-4-30-15, tune-3-4-30-20]
      seeds: 5
      exact: [single-tree-paper, bees-paper, single-tree, bees, monolith]
