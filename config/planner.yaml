# The planner's parameters, at their defaults. `ros2 param describe /planner NAME` explains each.
/**:
  ros__parameters:
    solver: memetic
    detours: vraoa
    seed: 0
    jobs: 1
    # time_limit: 5.0      # s; without this or iterations, the solver chooses
    # iterations: 1000

    unknown_is_free: false # whether the unknown cells of a map may be flown over
    input_timeout: 1.0     # s that a request waits for missing inputs

    auto_replan: false
    replan_time_limit: 0.3 # s
    replan_margin: 0.7     # s allowed for the rest of a replan

    # export_directory: /tmp/missions
    # export_formats: [qgc, waypoints]
    # autopilot: ardupilot

    # Scenario keys. One that is set wins over the settings that scenario_node publishes.
    # base: [0.0, 0.0]
    # origin: [47.39, 8.54, 488.0]
    # clearance: 5.0
    # objective: distance
    # uavs: 4
    # profile: ideal
    # speed: 29.17
    # flight_time: 1500.0
