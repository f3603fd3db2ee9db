# 16 base stations agree on their users' transmission powers. The paper's second case is users: 20.
/**:
  ros__parameters:
    job: agents
    format_version: 1
    use_sim_time: true
    task: power_control
    agents: 16
    users: 16
    hosts: 4
    period: 0.1
    slot_time: 5.0

/**/optimization_agent:
  ros__parameters:
    lead_time: 50.0
    step: 16.0
    tolerance: 1.0e-4
    report_plans: true

/**/agents_simulator:
  ros__parameters:
    slots: 4
