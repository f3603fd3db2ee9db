/**:
  ros__parameters:
    job: agents
    format_version: 1
    use_sim_time: true
    task: pumps.py:Pumps
    agents: 4
    hosts: 2
    period: 1.0
    slot_time: 60.0
    horizon: 8
    lead_time: 300.0
    report_plans: true
    slots: 12
