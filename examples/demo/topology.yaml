# An invented backbone of 20 European cities. Light in fibre takes 4.9 µs a kilometre,
# and a route is 15 to 50% longer than the great circle.
kind: Topology
name: europe
affinities: {leased: 0, subsea: 1}
nodes:
  # Node N has the router ID 127.2.0.N and the prefix SIDs N and 100 + N. Zurich has an SRGB of its own.
  - {name: lisbon, routerId: 127.2.0.1, srgb: 16000-23999, prefixSids: {0: 1, 128: 101}, msd: 6, position: [-9.14, 38.72]}
  - {name: madrid, routerId: 127.2.0.2, srgb: 16000-23999, prefixSids: {0: 2, 128: 102}, msd: 6, position: [-3.70, 40.42]}
  - {name: barcelona, routerId: 127.2.0.3, srgb: 16000-23999, prefixSids: {0: 3, 128: 103}, msd: 6, position: [2.17, 41.39]}
  - {name: marseille, routerId: 127.2.0.4, srgb: 16000-23999, prefixSids: {0: 4, 128: 104}, msd: 6, position: [5.37, 43.30]}
  - {name: paris, routerId: 127.2.0.5, srgb: 16000-23999, prefixSids: {0: 5, 128: 105}, msd: 6, position: [2.35, 48.86]}
  - {name: london, routerId: 127.2.0.6, srgb: 16000-23999, prefixSids: {0: 6, 128: 106}, msd: 6, position: [-0.13, 51.51]}
  - {name: dublin, routerId: 127.2.0.7, srgb: 16000-23999, prefixSids: {0: 7, 128: 107}, msd: 6, position: [-6.26, 53.35]}
  - {name: amsterdam, routerId: 127.2.0.8, srgb: 16000-23999, prefixSids: {0: 8, 128: 108}, msd: 6, position: [4.90, 52.37]}
  - {name: brussels, routerId: 127.2.0.9, srgb: 16000-23999, prefixSids: {0: 9, 128: 109}, msd: 6, position: [4.35, 50.85]}
  - {name: frankfurt, routerId: 127.2.0.10, srgb: 16000-23999, prefixSids: {0: 10, 128: 110}, msd: 6, position: [8.68, 50.11]}
  - {name: zurich, routerId: 127.2.0.11, srgb: 800000-807999, prefixSids: {0: 11, 128: 111}, msd: 6, position: [8.54, 47.38]}
  - {name: milan, routerId: 127.2.0.12, srgb: 16000-23999, prefixSids: {0: 12, 128: 112}, msd: 6, position: [9.19, 45.46]}
  - {name: rome, routerId: 127.2.0.13, srgb: 16000-23999, prefixSids: {0: 13, 128: 113}, msd: 6, position: [12.50, 41.90]}
  - {name: munich, routerId: 127.2.0.14, srgb: 16000-23999, prefixSids: {0: 14, 128: 114}, msd: 6, position: [11.58, 48.14]}
  - {name: vienna, routerId: 127.2.0.15, srgb: 16000-23999, prefixSids: {0: 15, 128: 115}, msd: 6, position: [16.37, 48.21]}
  - {name: prague, routerId: 127.2.0.16, srgb: 16000-23999, prefixSids: {0: 16, 128: 116}, msd: 6, position: [14.44, 50.08]}
  - {name: berlin, routerId: 127.2.0.17, srgb: 16000-23999, prefixSids: {0: 17, 128: 117}, msd: 6, position: [13.40, 52.52]}
  - {name: warsaw, routerId: 127.2.0.18, srgb: 16000-23999, prefixSids: {0: 18, 128: 118}, msd: 6, position: [21.01, 52.23]}
  - {name: copenhagen, routerId: 127.2.0.19, srgb: 16000-23999, prefixSids: {0: 19, 128: 119}, msd: 6, position: [12.57, 55.68]}
  - {name: stockholm, routerId: 127.2.0.20, srgb: 16000-23999, prefixSids: {0: 20, 128: 120}, msd: 6, position: [18.07, 59.33]}
links:
  # Every router has the adjacency SID 24000 + N for its link to node N.

  # The 400G core, which the IGP prefers however far round it goes.
  - {from: london, to: amsterdam, igp: 10, delay: 2.5ms, jitter: 35us, loss: 0.0001%, bandwidth: 400Gbps, utilizedBandwidth: 232Gbps, adjSid: 24008, reverseAdjSid: 24006}
  - {from: london, to: paris, igp: 10, delay: 2.4ms, jitter: 30us, loss: 0.0001%, bandwidth: 400Gbps, utilizedBandwidth: 176Gbps, adjSid: 24005, reverseAdjSid: 24006}
  - {from: amsterdam, to: frankfurt, igp: 10, delay: 2.6ms, jitter: 35us, loss: 0.0001%, bandwidth: 400Gbps, utilizedBandwidth: 304Gbps, adjSid: 24010, reverseAdjSid: 24008}
  - {from: paris, to: frankfurt, igp: 10, delay: 3.4ms, jitter: 35us, loss: 0.0001%, bandwidth: 400Gbps, utilizedBandwidth: 208Gbps, adjSid: 24010, reverseAdjSid: 24005}
  - {from: paris, to: marseille, igp: 10, delay: 4.7ms, jitter: 45us, loss: 0.0001%, bandwidth: 400Gbps, utilizedBandwidth: 184Gbps, adjSid: 24004, reverseAdjSid: 24005}
  - {from: marseille, to: milan, igp: 10, delay: 2.7ms, jitter: 35us, loss: 0.0001%, bandwidth: 400Gbps, utilizedBandwidth: 124Gbps, adjSid: 24012, reverseAdjSid: 24004}
  - {from: milan, to: zurich, igp: 10, delay: 1.6ms, jitter: 30us, loss: 0.0001%, bandwidth: 400Gbps, utilizedBandwidth: 168Gbps, adjSid: 24011, reverseAdjSid: 24012}
  - {from: zurich, to: frankfurt, igp: 10, delay: 2.2ms, jitter: 30us, loss: 0.0001%, bandwidth: 400Gbps, utilizedBandwidth: 192Gbps, adjSid: 24010, reverseAdjSid: 24011}
  - {from: frankfurt, to: munich, igp: 10, delay: 2.2ms, jitter: 30us, loss: 0.0001%, bandwidth: 400Gbps, utilizedBandwidth: 244Gbps, adjSid: 24014, reverseAdjSid: 24010}
  - {from: munich, to: vienna, igp: 10, delay: 2.5ms, jitter: 35us, loss: 0.0001%, bandwidth: 400Gbps, utilizedBandwidth: 148Gbps, adjSid: 24015, reverseAdjSid: 24014}
  - {from: frankfurt, to: berlin, igp: 10, delay: 3ms, jitter: 35us, loss: 0.0001%, bandwidth: 400Gbps, utilizedBandwidth: 288Gbps, adjSid: 24017, reverseAdjSid: 24010}
  - {from: marseille, to: barcelona, igp: 10, delay: 2.4ms, jitter: 30us, loss: 0.0001%, bandwidth: 400Gbps, utilizedBandwidth: 132Gbps, adjSid: 24003, reverseAdjSid: 24004}
  - {from: barcelona, to: madrid, igp: 10, delay: 3.6ms, jitter: 40us, loss: 0.0001%, bandwidth: 400Gbps, utilizedBandwidth: 112Gbps, adjSid: 24002, reverseAdjSid: 24003}

  # 100G regional links.
  - {from: lisbon, to: madrid, igp: 30, delay: 3.5ms, jitter: 55us, loss: 0.001%, bandwidth: 100Gbps, utilizedBandwidth: 19Gbps, adjSid: 24002, reverseAdjSid: 24001}
  - {from: dublin, to: london, igp: 30, delay: 3.2ms, jitter: 55us, loss: 0.001%, bandwidth: 100Gbps, utilizedBandwidth: 55Gbps, adjSid: 24006, reverseAdjSid: 24007}
  - {from: paris, to: brussels, igp: 30, delay: 1.8ms, jitter: 50us, loss: 0.001%, bandwidth: 100Gbps, utilizedBandwidth: 30Gbps, adjSid: 24009, reverseAdjSid: 24005}
  - {from: brussels, to: amsterdam, igp: 30, delay: 1.2ms, jitter: 45us, loss: 0.001%, bandwidth: 100Gbps, utilizedBandwidth: 29Gbps, adjSid: 24008, reverseAdjSid: 24009}
  - {from: milan, to: rome, igp: 30, delay: 3.3ms, jitter: 55us, loss: 0.001%, bandwidth: 100Gbps, utilizedBandwidth: 16Gbps, adjSid: 24013, reverseAdjSid: 24012}
  - {from: vienna, to: prague, igp: 30, delay: 1.7ms, jitter: 50us, loss: 0.001%, bandwidth: 100Gbps, utilizedBandwidth: 23Gbps, adjSid: 24016, reverseAdjSid: 24015}
  - {from: prague, to: berlin, igp: 30, delay: 1.9ms, jitter: 50us, loss: 0.001%, bandwidth: 100Gbps, utilizedBandwidth: 31Gbps, adjSid: 24017, reverseAdjSid: 24016}
  - {from: berlin, to: warsaw, igp: 30, delay: 3.5ms, jitter: 60us, loss: 0.001%, bandwidth: 100Gbps, utilizedBandwidth: 93Gbps, adjSid: 24018, reverseAdjSid: 24017}
  - {from: vienna, to: warsaw, igp: 30, delay: 3.8ms, jitter: 60us, loss: 0.001%, bandwidth: 100Gbps, utilizedBandwidth: 27Gbps, adjSid: 24018, reverseAdjSid: 24015}
  - {from: berlin, to: copenhagen, igp: 30, delay: 2.4ms, jitter: 50us, loss: 0.001%, bandwidth: 100Gbps, utilizedBandwidth: 47Gbps, adjSid: 24019, reverseAdjSid: 24017}
  - {from: amsterdam, to: copenhagen, igp: 30, delay: 4.3ms, jitter: 60us, loss: 0.001%, bandwidth: 100Gbps, utilizedBandwidth: 32Gbps, adjSid: 24019, reverseAdjSid: 24008}
  - {from: copenhagen, to: stockholm, igp: 30, delay: 3.6ms, jitter: 60us, loss: 0.001%, bandwidth: 100Gbps, utilizedBandwidth: 30Gbps, adjSid: 24020, reverseAdjSid: 24019}

  # Leased 10G wavelengths on straight routes: fast, but small and noisy, so the IGP avoids them.
  - {from: london, to: brussels, igp: 100, delay: 1.8ms, jitter: 160us, loss: 0.02%, bandwidth: 10Gbps, utilizedBandwidth: 1Gbps, adjSid: 24009, reverseAdjSid: 24006, affinities: [leased]}
  - {from: brussels, to: frankfurt, igp: 100, delay: 1.8ms, jitter: 160us, loss: 0.02%, bandwidth: 10Gbps, utilizedBandwidth: 3Gbps, adjSid: 24010, reverseAdjSid: 24009, affinities: [leased]}
  - {from: madrid, to: paris, igp: 100, delay: 5.9ms, jitter: 180us, loss: 0.02%, bandwidth: 10Gbps, utilizedBandwidth: 1Gbps, adjSid: 24005, reverseAdjSid: 24002, affinities: [leased]}
  - {from: paris, to: zurich, igp: 100, delay: 2.7ms, jitter: 165us, loss: 0.02%, bandwidth: 10Gbps, utilizedBandwidth: 2Gbps, adjSid: 24011, reverseAdjSid: 24005, affinities: [leased]}
  - {from: milan, to: munich, igp: 100, delay: 2ms, jitter: 160us, loss: 0.02%, bandwidth: 10Gbps, utilizedBandwidth: 2Gbps, adjSid: 24014, reverseAdjSid: 24012, affinities: [leased]}
  - {from: frankfurt, to: prague, igp: 100, delay: 2.3ms, jitter: 160us, loss: 0.02%, bandwidth: 10Gbps, utilizedBandwidth: 3Gbps, adjSid: 24016, reverseAdjSid: 24010, affinities: [leased]}
  - {from: prague, to: warsaw, igp: 100, delay: 2.9ms, jitter: 165us, loss: 0.02%, bandwidth: 10Gbps, utilizedBandwidth: 1Gbps, adjSid: 24018, reverseAdjSid: 24016, affinities: [leased]}

  # Long submarine cables, as a last resort.
  - {from: lisbon, to: london, igp: 200, delay: 11.7ms, jitter: 120us, loss: 0.005%, bandwidth: 100Gbps, utilizedBandwidth: 3Gbps, adjSid: 24006, reverseAdjSid: 24001, affinities: [subsea]}
  - {from: dublin, to: amsterdam, igp: 200, delay: 5.6ms, jitter: 90us, loss: 0.005%, bandwidth: 100Gbps, utilizedBandwidth: 8Gbps, adjSid: 24008, reverseAdjSid: 24007, affinities: [subsea]}
  - {from: marseille, to: rome, igp: 200, delay: 4.4ms, jitter: 80us, loss: 0.005%, bandwidth: 100Gbps, utilizedBandwidth: 5Gbps, adjSid: 24013, reverseAdjSid: 24004, affinities: [subsea]}
  - {from: warsaw, to: stockholm, igp: 200, delay: 6ms, jitter: 90us, loss: 0.005%, bandwidth: 100Gbps, utilizedBandwidth: 8Gbps, adjSid: 24020, reverseAdjSid: 24018, affinities: [subsea]}
flexAlgos:
  # The least delay over our own fibre on land.
  - {algorithm: 128, metric: minDelay, excludeAny: [leased, subsea]}
