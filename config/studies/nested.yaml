# Falugi et al.: nested Benders on scenario trees.
all:
  variants:
    # On these trees the dual simplex finds plans and bounds sooner than interior point methods.
    monolith-tree: {method: monolith, options: {algorithm: simplex}, label: Monolith}
    # As published, every node solves its own operation. Ours solves equal nodes once.
    nested-paper: {method: nested, options: {share_solves: false}, label: Nested Benders}
    nested-strengthened:
      method: nested
      options: {cuts: strengthened}
      label: Nested, strengthened cuts (ours)
      colour: "#88CCEE"
    nested-lagrangian:
      method: nested
      options: {cuts: lagrangian}
      label: Nested, Lagrangian cuts (ours)
      colour: "#AA4499"
  studies:
    nested:
      shown: tree15
      benders: multicut # the paper's Benders has a block for each node and day
      nested: nested-paper
      ours: nested
      monolith: monolith-tree
      cuts: [nested-strengthened, nested-lagrangian]

default:
  instances:
    tree7: {<<: &small {case: ieee_tree, solve: {gap: 1.0e-4, time_limit: 20}}, label: 7 nodes, options: {stages: 3}}
    tree15: {<<: *small, label: 15 nodes, options: {stages: 4}}
    tree31: {<<: *small, label: 31 nodes, options: {stages: 5}}
  variants:
    nested-paper: {time_limit: 60}
  studies:
    nested: {trees: [tree7, tree15, tree31], whole: [tree7], tightened: [tree15]}

regional:
  instances:
    tree15: {<<: &real {case: ieee_tree, solve: {gap: 1.0e-5, time_limit: 120}}, label: 15 nodes, options: {stages: 4, series: gb}}
    tree31: {<<: *real, label: 31 nodes, options: {stages: 5, series: gb}}
    tree63: {<<: *real, label: 63 nodes, options: {stages: 6, series: gb}}
    tree127: {<<: *real, label: 127 nodes, options: {stages: 7, series: gb}, solve: {gap: 1.0e-5, time_limit: 330}}
    tree255: {<<: *real, label: 255 nodes, options: {stages: 8, series: gb}, solve: {gap: 1.0e-5, time_limit: 900, workers: 2}}
  studies:
    nested:
      trees: &five [tree15, tree31, tree63, tree127, tree255]
      nested_only: [tree255]
      whole: [tree15, tree31]
      tightened: [tree15, tree31]

paper:
  instances:
    tree15: {<<: &full {case: ieee_tree, solve: {gap: 1.0e-5, time_limit: 1814400}}, label: 15 nodes, options: {stages: 4, series: gb}}
    tree31: {<<: *full, label: 31 nodes, options: {stages: 5, series: gb}}
    tree63: {<<: *full, label: 63 nodes, options: {stages: 6, series: gb}}
    tree127: {<<: *full, label: 127 nodes, options: {stages: 7, series: gb}}
    tree255: {<<: *full, label: 255 nodes, options: {stages: 8, series: gb}}
  studies:
    nested: {trees: *five, whole: [tree15, tree31, tree63], tightened: *five}
