# 100 vehicles plan a night's charging behind one grid connection. Two sets of links take turns.
/**:
  ros__parameters:
    job: agents
    format_version: 1
    use_sim_time: true
    task: ev_charging
    agents: 100
    hosts: 4
    changing_graph: true
    period: 30.0
    slot_time: 1200.0
    horizon: 24
    grid_limit: 2.0

/**/optimization_agent:
  ros__parameters:
    lead_time: 12000.0
    step: 0.001
    report_plans: true

/**/agents_simulator:
  ros__parameters:
    slots: 24
