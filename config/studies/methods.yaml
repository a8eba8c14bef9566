# All methods on the same instances: trees with integer investments, the one kind that each can take.
all:
  variants:
    multifidelity-flat: {method: multifidelity, flatten: true}
    bees-flat:
      method: bees
      options: {fractional: false, rounding: false}
      flatten: true
      work_limit: {subproblem_solves: 20000}
  studies:
    methods:
      variants:
        multifidelity-flat: Multi-fidelity (Mitchell)
        nested-paper: Nested Benders (Falugi)
        level-interior-0.5: Interior level set (Pecci)
        bees-flat: Bee-Benders (MacRae)
        oracles-paper: Stabilised oracles (Zhang)
        barrier: Interior point
        monolith-tree: Monolith

default:
  studies:
    methods: {instances: [tree7]}

regional:
  studies:
    methods: {instances: []} # left out to save time; the default scale has the table

paper:
  studies:
    methods: {instances: [tree15, tree31]}
