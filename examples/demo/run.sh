#!/usr/bin/env bash
# Runs Regent with 20 simulated routers, installs paths, and fails a link.
# Start it with "make demo".
source "$(dirname "${BASH_SOURCE[0]}")/common.sh"

heading '1. Start the controller, and a simulated router in each of 20 cities'
start controller controller --name demo --data-dir "$tmp/data" --pcep-listen 127.0.0.1:0 --grpc-listen 127.0.0.1:0 --http-listen 127.0.0.1:0
say "The console is at http://$(address controller http)/"
run export "REGENT_SERVER=$(address controller grpc)"
run pcectl apply -f topology.yaml
start pccsim pccsim --topology topology.yaml --lsps lsps.yaml --pce "$(address controller pcep)" --control 127.0.0.1:0
run export "PCCSIM_CONTROL=$(address pccsim control)"

heading '2. Say what each path must achieve'
say '  backup        London to Frankfurt, however the IGP likes' \
	'  trading       London to Frankfurt, as fast as can be, and within 5.5 ms' \
	"  video         Madrid to Warsaw, cheaply, but within 18 ms (the IGP's way takes 20.6)" \
	'  voice         Paris to Rome, as fast as can be without losing over 0.01%' \
	'  replication   Milan to Vienna, as fast as can be without leased lines' \
	'  wishful       Lisbon to Stockholm within 15 ms'
run pcectl apply -f intents.yaml
until_true 'the paths to be installed' pcectl wait intents backup replication trading video voice
until_true 'an answer for wishful' pcectl wait intent wishful --for no-path
run pcectl get intents --filter status.state=installed
say 'No fibre is fast enough for the last one. Regent says so, and installs nothing.'
run pcectl get intent wishful

heading '3. Check with the routers'
until_true "Dublin's own LSP" pccsim trace dublin market-data
until_true "Stockholm's own LSP" pccsim trace stockholm telemetry
say 'pccsim follows the labels that it was given, as routers would. Three of these LSPs' \
	"are in the routers' own configuration, and two of those are delegated to Regent."
run pccsim lsps
say 'Between the same two cities, one label leaves the choice to the IGP and two pin the fast way.'
run pccsim trace london backup
run pccsim trace london trading

heading '4. Cut the fibre between Brussels and Frankfurt'
run pccsim link down brussels frankfurt
run pcectl link down brussels frankfurt
until_true 'trading to move' pccsim trace london trading
until_true 'market-data to move' pccsim trace dublin market-data
until_true 'the controller to hear of it' pcectl wait intent trading
say 'Regent moves the two LSPs that crossed it, and no other.'
run tail -n 7 "$tmp/pccsim.log"
run pcectl get intent trading
say 'The routers confirm it label by label: trading is still within its 5.5 ms.'
run pccsim trace london trading
say 'They also refuse whatever the RFCs forbid, and count it as a violation.'
run pccsim status

heading '5. Sell a GOLD service, and protect a path'
say 'The policy service-class gives GOLD the fastest path. payments gets two paths that share no router.'
run pcectl apply -f services.yaml
until_true 'the services to be installed' pcectl wait intents customer-17 payments
run pcectl get intents customer-17 payments
run pcectl get groups --filter 'configured_as:*'
run pccsim trace paris payments
run pccsim trace paris 'payments~p'

heading 'Done'
say 'The files are in examples/demo, and docs/pccsim.md tells how to run the routers yourself.'
stay controller
