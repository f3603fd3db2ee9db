# Three buildings with different chillers plan a day's use of their shared storage.
# With changing_graph: true, only two of them talk in each round.
/**:
  ros__parameters:
    job: agents
    format_version: 1
    use_sim_time: true
    task: district_cooling
    task_file: profiles/summer_day.csv
    agents: 3
    hosts: 3
    period: 60.0
    slot_time: 600.0
    horizon: 144

/**/optimization_agent:
  ros__parameters:
    lead_time: 24000.0
    step: 1000.0
    tolerance: 1.0e-3
    report_plans: true

/**/agents_simulator:
  ros__parameters:
    slots: 6
