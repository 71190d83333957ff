# Three ArduCopter quadcopters on pads of their own, for sitl.launch.py.
version: 1
base: {x: 0, y: 0}
origin: {lat: 47.39, lon: 8.54, alt: 488}
clearance: 5
objective: makespan
use_all_uavs: true
fleet:
  - {id: uav1, profile: arducopter, pad: {x: -15, y: 0}}
  - {id: uav2, profile: arducopter, pad: {x: 0, y: 0}}
  - {id: uav3, profile: arducopter, pad: {x: 15, y: 0}}
sensors:
  - {id: s1, x: 420, y: 20}
  - {id: s2, x: 520, y: 260}
  - {id: s3, x: 330, y: -280}
  - {id: s4, x: -40, y: 450}
  - {id: s5, x: 210, y: 420}
  - {id: s6, x: -300, y: 380}
  - {id: s7, x: -460, y: 40}
  - {id: s8, x: -380, y: -260}
  - {id: s9, x: -20, y: -360}
obstacles:
  - {id: yard, polygon: [[160, -120], [340, -120], [340, -80], [210, -80], [210, 90], [340, 90], [340, 130], [160, 130]]}
  - {id: hall, polygon: [[-170, 190], [110, 210], [105, 270], [-175, 250]]}
  - {id: mast, circle: {x: -260, y: 10, radius: 70}}
  - {id: pond, polygon: [[-190, -150], [60, -190], [90, -260], [-120, -270]]}
