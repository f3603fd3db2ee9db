# Six buildings with chillers, solar panels and batteries share one grid connection for a day.
# Each plan breaks a limit of comfort, or that of the connection, with a risk of 5 % at most.
/**:
  ros__parameters:
    job: agents
    format_version: 1
    use_sim_time: true
    task: district_solar
    task_file: profiles/summer_day.csv
    agents: 6
    hosts: 2
    period: 60.0
    slot_time: 3600.0
    horizon: 24
    grid_limit: 9.0
    risk: 0.05

/**/optimization_agent:
  ros__parameters:
    lead_time: 7200.0
    step: 0.1
    tolerance: 1.0e-3
    report_plans: true

/**/agents_simulator:
  ros__parameters:
    slots: 24
