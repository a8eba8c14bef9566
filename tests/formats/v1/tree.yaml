format_version: 1
network: town
discount_rate: 0.05
stages:
  - years: 5
  - years: 10
    branches:
      boom: {probability: 0.4, scale: {demand: 1.5}, add: {co2_price: 50}}
      calm: {probability: 0.6}
options:
  turbine: {component: Generator, assets: [gas], variable_cost: 60000}
  farm: {component: Generator, assets: [wind], lead_time: 1, variable_cost: 90000}
