# MacRae et al.: the Bee-Benders hybrid. All cells of an instance get the same limits on work.
all:
  variants:
    single-tree: {method: single-tree, label: Single tree (ours), colour: "#CC6677"}
    bees: {method: bees, label: Hybrid (ours), colour: "#999933"}
    # Every other variant runs as published, without our additions to the tree.
    single-tree-paper: {method: single-tree, label: Single tree, options: &paper {fractional: false, rounding: false}}
    bees-paper: {method: bees, label: Hybrid, options: *paper}
    bees-alone: {method: bees-alone, label: Bees alone}
    bees-1-2-30-10: {method: bees, label: Hybrid, options: {<<: *paper, nre: 30, nrb: 10}}
    bees-alone-1-2-30-10: {method: bees-alone, label: Bees alone, options: {nre: 30, nrb: 10}}
    bees-2-3-10-5: {method: bees, label: Hybrid, options: {<<: *paper, ne: 2, nb: 3}}
    bees-alone-2-3-10-5: {method: bees-alone, label: Bees alone, options: {ne: 2, nb: 3}}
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
        bees: bees-alone
        bees-paper: bees-alone
        bees-1-2-30-10: bees-alone-1-2-30-10
        bees-2-3-10-5: bees-alone-2-3-10-5
      compared: [bees-paper, bees-1-2-30-10, bees-2-3-10-5]
      tree: single-tree-paper
      ours: {hybrid: bees, tree: single-tree}
      monolith: monolith

default:
  instances:
    tep24-long-peak:
      label: IEEE 24-bus, long peak
      <<: &tep24 {case: tep_ieee, solve: {gap: 1.0e-4, work_limit: {subproblem_solves: 200, branch_nodes: 20000}}}
      options: {profile: long-peak, <<: &tep24-model {grid: 24, growth: 4.5, snapshots: 4}}
    tep24-short-peak:
      label: IEEE 24-bus, short peak
      <<: *tep24
      options: {profile: short-peak, <<: *tep24-model}
    tep24-summer:
      label: IEEE 24-bus, summer
      <<: *tep24
      options: {profile: summer, <<: *tep24-model}
    tep24-winter:
      label: IEEE 24-bus, winter
      <<: *tep24
      options: {profile: winter, <<: *tep24-model}
  studies:
    bees:
      tuning:
        instance: tep24-long-peak
        variants: [tune-1-2-10-5, tune-1-2-20-10, tune-2-3-10-5, tune-3-4-10-5]
      instances: [tep24-long-peak, tep24-short-peak, tep24-summer, tep24-winter]
      compared: [bees-paper]
      ours: null
      seeds: 2
      solves: 200
      bands:
        - [tep24-long-peak, bees-paper]
        - [tep24-short-peak, bees-paper]
        - [tep24-summer, bees-paper]
        - [tep24-winter, bees-paper]

regional:
  instances:
    garver: &garver
      <<: &published {case: tep, solve: {gap: 1.0e-6, work_limit: {subproblem_solves: 20000, branch_nodes: 200000}}}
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
    colombia93: &colombia93
      case: tep
      label: Colombia
      options: {system: colombia93, circuits: 4}
      solve: {gap: 1.0e-6, work_limit: {subproblem_solves: 2000, branch_nodes: 20000}}
    ieee24-tuning:
      <<: &tuning {case: tep, label: "IEEE 24-bus, long peak"}
      options: {<<: &grown {system: ieee24, growth: 1.5, profile: long-peak, circuits: 4}, snapshots: 6}
      solve: {gap: 1.0e-4, work_limit: {subproblem_solves: 1000, branch_nodes: 20000}}
    bus46-long-peak:
      label: 46-bus, long peak
      <<: &bus46 {case: tep, solve: &race {gap: 1.0e-4, work_limit: {subproblem_solves: 2000, branch_nodes: 100000}}}
      options: {profile: long-peak, <<: &bus46-model {system: brazil46, fixed: true, snapshots: 4}}
    bus46-short-peak:
      label: 46-bus, short peak
      <<: *bus46
      options: {profile: short-peak, <<: *bus46-model}
    bus46-summer:
      label: 46-bus, summer
      <<: *bus46
      options: {profile: summer, <<: *bus46-model}
    bus46-winter:
      label: 46-bus, winter
      <<: *bus46
      options: {profile: winter, <<: *bus46-model}
    bus93-long-peak:
      label: 93-bus, long peak
      <<: &bus93 {case: tep, solve: *race}
      options: {profile: long-peak, <<: &bus93-model {system: colombia93, snapshots: 4}}
    bus93-short-peak:
      label: 93-bus, short peak
      <<: *bus93
      options: {profile: short-peak, <<: *bus93-model}
    bus93-summer:
      label: 93-bus, summer
      <<: *bus93
      options: {profile: summer, <<: *bus93-model}
    bus93-winter:
      label: 93-bus, winter
      <<: *bus93
      options: {profile: winter, <<: *bus93-model}
  studies:
    bees:
      tuning:
        instance: ieee24-tuning
        variants: [tune-1-2-10-5, tune-1-2-30-10, tune-2-3-10-5, tune-3-4-10-5]
      # With so few snapshots, the 93-bus instances need next to no branching.
      instances: [bus46-long-peak, bus46-winter]
      compared: [bees-paper]
      ours: null
      seeds: 5
      solves: 2000
      bands:
        - [bus46-long-peak, bees-paper]
        - [bus46-winter, bees-paper]
      published: &optima
        garver: 110
        garver-fixed: 200
        ieee24-tep: 152
        brazil46: 72.870
        brazil46-fixed: 154.420
        colombia93: 562.417
      exact: [single-tree]

paper:
  instances:
    garver: *garver
    garver-fixed: *garver-fixed
    ieee24-tep: *ieee24-tep
    brazil46: *brazil46
    brazil46-fixed: {<<: *brazil46-fixed, solve: &hours {gap: 1.0e-6, work_limit: {subproblem_solves: 200000, branch_nodes: 2000000}}}
    colombia93: {<<: *colombia93, solve: *hours}
    ieee24-tuning: {<<: *tuning, options: *grown, solve: {gap: 1.0e-4, work_limit: {subproblem_solves: 2000, branch_nodes: 100000}}}
    bus46-long-peak:
      label: 46-bus, long peak
      <<: &full46 {case: tep, solve: &long-race {gap: 1.0e-4, work_limit: {subproblem_solves: 10000, branch_nodes: 1000000}}}
      options: {profile: long-peak, <<: &full46-model {system: brazil46, fixed: true, circuits: 5}}
    bus46-short-peak:
      label: 46-bus, short peak
      <<: *full46
      options: {profile: short-peak, <<: *full46-model}
    bus46-summer:
      label: 46-bus, summer
      <<: *full46
      options: {profile: summer, <<: *full46-model}
    bus46-winter:
      label: 46-bus, winter
      <<: *full46
      options: {profile: winter, <<: *full46-model}
    bus93-long-peak:
      label: 93-bus, long peak
      <<: &full93 {case: tep, solve: *long-race}
      options: {profile: long-peak, <<: &full93-model {system: colombia93, circuits: 4}}
    bus93-short-peak:
      label: 93-bus, short peak
      <<: *full93
      options: {profile: short-peak, <<: *full93-model}
    bus93-summer:
      label: 93-bus, summer
      <<: *full93
      options: {profile: summer, <<: *full93-model}
    bus93-winter:
      label: 93-bus, winter
      <<: *full93
      options: {profile: winter, <<: *full93-model}
  studies:
    bees:
      instances:
        [bus46-long-peak, bus46-short-peak, bus46-summer, bus46-winter,
        bus93-long-peak, bus93-short-peak, bus93-summer, bus93-winter]
      solves: 10000
      bands:
        - [bus46-long-peak, bees-paper]
        - [bus46-short-peak, bees-paper]
        - [bus46-summer, bees-paper]
        - [bus46-winter, bees-paper]
        - [bus93-long-peak, bees-paper]
        - [bus93-short-peak, bees-paper]
        - [bus93-short-peak, bees-1-2-30-10]
        - [bus93-summer, bees-paper]
        - [bus93-winter, bees-paper]
        - [bus93-winter, bees-1-2-30-10]
      published: *optima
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
