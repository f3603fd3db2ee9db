# Balance 96 cells from a 10 % spread to under 1 %. Every parameter: docs/parameters.md.
/**:
  ros__parameters:
    job: battery
    format_version: 1
    use_sim_time: true
    period: 60.0
    cells: 96
    capacity: 5.0
    balance_current: 5.0
    soc_min: 0.05
    soc_max: 0.95

/**/battery_balancer:
  ros__parameters:
    horizon: 10
    effort_weight: 0.001

/**/battery_simulator:
  ros__parameters:
    steps: 300
    samples_per_period: 6
    initial_spread: 0.1
    goal_spread: 0.01
