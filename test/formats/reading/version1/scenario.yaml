# Every key of version 1. Later releases must go on reading this file as it is.
version: 1
origin: {lat: 47.39, lon: 8.54, alt: 488}
base: {x: 10, y: -20}
clearance: 25 ft
objective: makespan
use_all_uavs: true
separation: 12
ceiling: 100
timing_error: 5 %
wind: {speed: 3, from: 270}
fleet:
  - {id: light, speed: 54 km/h, flight_time: 20 min, start: {x: 5, y: 5}}
  - id: heavy
    profile: arducopter
    speed: 8
    travel_power: 2 kW
    receive_power: 5
    hover_power: 1800
    acceleration: 2 m/s2
    jerk: 1.5
    climb_rate: 2
    descent_rate: 1
    altitude: 60
    reserve: 0.2
    sorties: 2
    turnaround: 2 min
    pad: [30, -20]
sensors:
  - {id: 007, x: 1.2 km, y: 300, dwell: 4, range: 50, deadline: 15 min, priority: 2}
  - {x: -400, y: 100}
obstacles:
  - id: yard
    polygon: [[400, 0], [800, 0], [600, 500]]
    holes: [[[580, 100], [620, 100], [600, 150]]]
    height: 30
  - circle: {x: 0, y: 900, radius: 150}
boundary: [[-5000, -5000], [5000, -5000], [5000, 5000], [-5000, 5000]]
