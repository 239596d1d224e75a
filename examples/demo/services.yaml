# A class of service that routers and intents can both name.
kind: Policy
name: service-class
association: {id: 100, source: 192.0.2.100}
parameters:
  - {name: class, type: string, values: [GOLD, SILVER]}
rules:
  - when: params.class == "GOLD"
    optimize: delay
    bounds: {delay: 20ms}
  - optimize: te
---
kind: Intent
name: customer-17
headend: madrid
endpoint: warsaw
color: 70
policies:
  - {name: service-class, parameters: {class: GOLD}}
---
# Two paths that share no router.
kind: Intent
name: payments
headend: paris
endpoint: vienna
color: 80
bounds: {delay: 15ms, loss: 0.05%}
bandwidth: 2Gbps
protection: {type: "1+1", disjoint: node}
